"""The keys for a station that borrows another's model."""

from collections.abc import Mapping

from pydantic import Field

from inflowd.config.names import suggestion
from inflowd.config.section import Section
from inflowd_models.forecast.transposition import BORROWED


class DonorKeys(Section):
    """Part of a station."""

    donor: str | None = Field(
        default=None,
        description="A similar, trained station whose models serve, scaled by mean flow, until "
        "this one's own are better.",
        examples=["porto-velho"],
    )


def check_donors(stations: Mapping[str, DonorKeys]) -> None:
    """Raise ValueError if a donor is not another of these stations."""
    for name, station in stations.items():
        others = [other for other in stations if other != name]
        if station.donor is None or station.donor in others:
            continue
        fix = suggestion(station.donor, others) if others else "add that station, or remove the key"
        problem = "is the station itself" if station.donor == name else "is not a station here"
        raise ValueError(f'the donor of "{name}", "{station.donor}", {problem}; {fix}')


def is_only_borrowed(reason: str | None) -> bool:
    """Whether a fallback reason says no more than that the configured donor is serving."""
    return reason is not None and reason.startswith(BORROWED) and ";" not in reason
