"""A set of weights on disk: the network, and a card that says what it was trained on."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from inflowd_models.methods.model import CannotFit

SHIPPED = Path(__file__).parent
NETWORK, CARD = "pretrained.tflite", "pretrained.json"
# Of the network's inputs and outputs. Stored models depend on them, so a change needs a new
# number, and the code of the old one stays.
FORMAT_VERSION = 1


def weight_files(network: bytes, card: dict[str, Any]) -> dict[str, bytes]:
    heading = {"format_version": FORMAT_VERSION, "sha256": hashlib.sha256(network).hexdigest()}
    return {NETWORK: network, CARD: json.dumps(heading | card, indent=1).encode() + b"\n"}


def load_weights(folder: Path | None = None) -> tuple[bytes, dict[str, Any]]:
    """The network and its card: those shipped, or those that `inflowd pretrain` wrote."""
    folder = folder or SHIPPED
    fix = (
        "Reinstall inflowd" if folder == SHIPPED else "Name a folder that `inflowd pretrain` wrote"
    )
    try:
        return _checked(folder, (folder / CARD).read_bytes())
    except OSError as error:
        raise CannotFit(f"{error.filename} cannot be read ({error.strerror}). {fix}") from error
    except (KeyError, TypeError, ValueError) as error:
        raise CannotFit(f"the weights in {folder} cannot be used ({error}). {fix}") from error


def fault_of_weights(folder: Path) -> str | None:
    try:
        load_weights(folder)
    except CannotFit as error:
        return str(error)
    return None


@lru_cache(maxsize=2)
def _checked(folder: Path, text: bytes) -> tuple[bytes, dict[str, Any]]:
    card, network = json.loads(text), (folder / NETWORK).read_bytes()
    if card["format_version"] != FORMAT_VERSION:
        raise ValueError(f"they have format {card['format_version']}, not {FORMAT_VERSION}")
    if hashlib.sha256(network).hexdigest() != card["sha256"]:
        raise ValueError("wrong checksum")
    return network, card
