"""Keeping a station's past forecasts from one day to the next, in the cache."""

from collections.abc import Iterator
from contextlib import contextmanager

from inflowd.config import Config, Station
from inflowd.sources import cache
from inflowd_models.forecast.memory import Memory


@contextmanager
def remembering(config: Config, station: Station) -> Iterator[Memory]:
    entry = cache.entry_in(config.state / cache.FOLDER, "past", station.id)
    memory = Memory(cache.load_parts(entry))
    yield memory
    if memory.used.keys() != memory.kept.keys():
        cache.save_parts(entry, memory.used)
