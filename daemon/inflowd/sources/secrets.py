"""Secrets named in a config as ${VARIABLE} or ${file:PATH}, and kept out of every message."""

import logging
import os
import re
from pathlib import Path
from typing import Annotated
from urllib.parse import quote, quote_plus

from pydantic import AfterValidator

from inflowd.errors import SourceError

REFERENCE = re.compile(r"\$\{(?:file:(?P<file>[^}]+)|(?P<variable>[A-Za-z_]\w*))\}")
HIDDEN = "***"
_MOST_REMEMBERED = 1000

# Every spelling of every secret in use, oldest first.
_spellings: dict[str, None] = {}


def _is_reference(text: str) -> str:
    if not REFERENCE.fullmatch(text):
        raise ValueError(
            'a secret does not belong in the config: write "${VARIABLE}" to take it from the '
            'environment, or "${file:PATH}" to take it from a file'
        )
    return text


Secret = Annotated[str, AfterValidator(_is_reference)]


def reveal(template: str, directory: Path, *, for_url: bool = False) -> str:
    """Put the secrets into a text that refers to them."""

    def value(reference: re.Match[str]) -> str:
        secret = _look_up(reference, directory)
        remember(secret)
        return quote(secret, safe="") if for_url else secret

    return REFERENCE.sub(value, template)


def remember(secret: str) -> None:
    """Have `hide` remove this secret from now on."""
    for spelling in (secret, quote(secret, safe=""), quote_plus(secret), repr(secret)[1:-1]):
        _spellings.pop(spelling, None)
        _spellings[spelling] = None
    for oldest in list(_spellings)[:-_MOST_REMEMBERED]:
        _spellings.pop(oldest, None)


def hide(text: str) -> str:
    for spelling in sorted(filter(None, list(_spellings)), key=len, reverse=True):
        text = text.replace(spelling, HIDDEN)
        # A message that quotes a reply may cut it short in the middle of an echoed secret.
        for length in range(len(spelling) - 1, 3, -1) if "…" in text else ():
            text = text.replace(spelling[:length] + "…", HIDDEN + "…")
    return text


def _look_up(reference: re.Match[str], directory: Path) -> str:
    if name := reference["variable"]:
        place = f"the environment variable {name}"
        secret = os.environ.get(name, "").strip()
    else:
        path = directory / os.path.expandvars(reference["file"])
        place = f"the secret file {path}"
        try:
            secret = path.read_text(encoding="utf-8-sig").strip()
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
            raise SourceError(
                f"{place} cannot be read ({cause}). Check its path and permissions."
            ) from None
    if not secret:
        raise SourceError(f"{place} is empty or not set. Put the secret in it.")
    if not secret.isprintable():
        raise SourceError(f"{place} has more than one line. Leave only the secret in it.")
    return secret


def _hide_in_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = hide(record.getMessage()), None
    return True


# urllib3 logs the address of each request, which may have a key in it.
for _name in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(_hide_in_record)
