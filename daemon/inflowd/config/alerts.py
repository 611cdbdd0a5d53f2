"""The keys for alerts and retention."""

from inflowd.config.section import Section


class RetentionKeys(Section):
    """Part of [storage]."""


class Alerts(Section):
    """The [alerts] section."""
