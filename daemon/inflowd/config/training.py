"""The keys for retraining and promotion."""

from inflowd.config.section import Section


class Training(Section):
    """The [training] section."""
