"""Knowing a source again by its settings, whatever it is now called."""

import hashlib
from itertools import count

from inflowd.config import Station
from inflowd.sources import SourceSettings
from inflowd.store.database import Connection, transaction
from inflowd.store.fetches import fetches_of, last_fetch
from inflowd.store.received import rename_source, sources_of


def settings_digest(settings: SourceSettings, without: set[str] | None = None) -> str:
    # Only the keys that the user wrote count, so that a new default is not taken for a change.
    written = settings.model_dump_json(exclude_unset=True, exclude=without)
    return hashlib.sha256(written.encode()).hexdigest()[:12]


def has_new_settings(connection: Connection, station: Station) -> bool:
    """Whether any source has given nothing since it was added or changed."""
    return any(
        last_fetch(connection, station.id, name).settings != settings_digest(settings)
        for name, settings in station.named_sources.items()
    )


def follow_moved_sources(connection: Connection, station: Station) -> None:
    """Readings and exclusions follow a source that gets a new name, or a new place and so name."""
    wanted = {name: settings_digest(own) for name, own in station.named_sources.items()}
    stored = {row["source"]: row["settings"] for row in fetches_of(connection, station.id)}
    moves: dict[str, str] = {}
    for old, digest in stored.items():
        for name, settings in station.named_sources.items() if wanted.get(old) != digest else ():
            is_free = stored.get(name) != wanted[name] and name not in moves.values()
            if is_free and digest in _digests_as(settings, old):
                moves[old] = name
                break
    moves = {old: new for old, new in moves.items() if old != new}
    if not moves:
        return
    with transaction(connection):
        taken = {*wanted, *stored, *sources_of(connection, station.id)}
        for name in set(moves.values()) - moves.keys():
            spare = (f"{name} (former {number})" for number in count(1))
            moves[name] = next(own for own in spare if own not in taken)
        # In two steps, since they may swap. No name in a config has a line break.
        for old in moves:
            rename_source(connection, station.id, old, f"\n{old}")
        for old, new in moves.items():
            rename_source(connection, station.id, f"\n{old}", new)


def _digests_as(settings: SourceSettings, name: str) -> tuple[str, str]:
    """What its digest was, if it went by that name: given in the config, or by its place."""
    named = settings.model_copy(update={"name": name})
    return settings_digest(named), settings_digest(settings, without={"name"})
