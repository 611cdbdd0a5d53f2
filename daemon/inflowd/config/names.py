"""Checking a name that a user typed, with the nearest right one as the fix."""

from collections.abc import Collection
from difflib import get_close_matches

from inflowd_models.methods.registry import MODEL_NAMES


def suggestion(wrong: str, known: Collection[str]) -> str:
    close = get_close_matches(wrong.lower(), known, n=1)
    if close:
        return f'did you mean "{close[0]}"?'
    shown = list(known)[:30]
    return f"choose from {', '.join(shown)}{', ...' if len(known) > len(shown) else ''}"


def known_model(name: str) -> str:
    if name not in MODEL_NAMES:
        raise ValueError(f'there is no model "{name}"; {suggestion(name, MODEL_NAMES)}')
    return name
