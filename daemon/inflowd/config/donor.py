"""The keys for a station that borrows another's model."""

from collections.abc import Mapping

from inflowd.config.section import Section


class DonorKeys(Section):
    """Part of a station."""


def check_donors(stations: Mapping[str, DonorKeys]) -> None:
    """Raise ValueError if a donor is not another of these stations."""
