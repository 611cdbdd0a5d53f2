"""The metrics of the newest forecast's weeks and months, and of how such forecasts have done."""

from collections.abc import Iterator

from inflowd.monitoring.families import labelled
from inflowd.store.database import Connection
from inflowd.store.periods import stored_period_scores, stored_periods
from inflowd_models.water.periods import FIRST_MONTH, FIRST_WEEK

WATCHED = (FIRST_WEEK, FIRST_MONTH, "week_1", "week_2", "month_1")
# Each family's columns for the mean and for the ends of its 90% band.
FIGURES = {
    "period_cubic_meters_per_second": ("mean", "q05", "q95"),
    "period_volume_hm3": ("volume_hm3", "hm3_05", "hm3_95"),
    "period_energy_mwh": ("expected_mwh", "mwh05", "mwh95"),
}


def period_samples(
    connection: Connection, station: str, issue_date: str
) -> Iterator[tuple[str, str, float | None]]:
    own = labelled(station=station)
    for row in stored_periods(connection, station, issue_date):
        for name, columns in FIGURES.items() if row["period"] in WATCHED else ():
            for statistic, column in zip(("mean", "q05", "q95"), columns, strict=True):
                yield name, f'{own},period="{row["period"]}",statistic="{statistic}"', row[column]
    for row in stored_period_scores(connection, station):
        labels = f'{own},origin="{row["origin"]}",period="{row["period"]}"'
        yield "period_verified_pairs", labels, row["pairs"]
        yield "period_bias_ratio", labels, None if row["bias"] is None else row["bias"] / 100
        yield "period_coverage_ratio", labels, row["coverage"]
