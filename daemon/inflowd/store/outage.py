"""The alert that the database cannot hold, because it is about the database: a file beside it."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from inflowd.store.ownership import hand_over

FILE_NAME = "outage.json"


@dataclass(frozen=True)
class Outage:
    """`is_told` says whether the webhook has taken its opening."""

    id: int
    message: str
    opened_at: str
    closed_at: str | None = None
    is_told: bool = False


# What could not be written down, as on a full disk, is kept for as long as the process lives.
_unwritten: dict[Path, Outage | None] = {}


def stored_outage(state: Path) -> Outage | None:
    if state in _unwritten:
        return _unwritten[state]
    with suppress(OSError, ValueError, TypeError):
        return Outage(**json.loads((state / FILE_NAME).read_bytes()))
    return None


def open_outage(state: Path) -> Outage | None:
    outage = stored_outage(state)
    return outage if outage and not outage.closed_at else None


def save_outage(state: Path, outage: Outage | None) -> None:
    path, draft = state / FILE_NAME, state / f".{FILE_NAME}"
    try:
        if outage is None:
            path.unlink(missing_ok=True)
        else:
            draft.write_text(json.dumps(asdict(outage)), "utf-8")
            draft.replace(path)
            hand_over(state)
        _unwritten.pop(state, None)
    except OSError:
        _unwritten[state] = outage
