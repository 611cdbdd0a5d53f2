"""The keys for the page, and for what a flow means to the plant."""

from inflowd.config.section import Section


class PageKeys(Section):
    """Part of [server]."""


class PlantKeys(Section):
    """Part of a station."""
