"""Where readings come from."""

from inflowd.sources.base import Request
from inflowd.sources.registry import SOURCES, Source, SourceSettings, fetch, fetch_runs

__all__ = ["SOURCES", "Request", "Source", "SourceSettings", "fetch", "fetch_runs"]
