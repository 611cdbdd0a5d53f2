"""The chart that `forecast` prints."""

import numpy as np
import pandas as pd
import pytest

from inflowd.cli.chart import chart_lines
from inflowd_models.record.record import make_record

SPREAD = np.array([0.4, 0.5, 0.8, 1, 1.2, 1.4, 1.6])


def chart(flow, quantiles):
    readings = pd.Series(flow, pd.date_range(end="2020-12-31", periods=200), float)
    readings["2020-12-30"] = np.nan
    record = make_record(readings.to_frame("discharge"), may_be_steady=True)
    return chart_lines(record, record.last_day, quantiles)


def test_each_mark_stands_at_its_flow_and_above_its_date():
    *plot, _, dates, _ = chart(700, np.outer([1000] * 38, SPREAD))

    def marks(column):
        cells = {line.split()[0]: line.ljust(80)[column] for line in plot}
        return {label: mark for label, mark in cells.items() if mark != " "}

    issued = dates.index("2020-12-31")
    assert (marks(issued - 1), marks(issued)) == ({}, {"700": "o"})
    assert marks(issued + 1) == marks(issued + 38) and not marks(issued + 39)
    assert "".join(marks(issued + 1).values()) == "....::*::...."
    assert [marks(issued + 1)[label] for label in ("400", "1,000", "1,600")] == [".", "*", "."]
    assert dates.index("2021-01-14") == issued + 14


@pytest.mark.parametrize("horizon", [1, 40, 41, 180])
@pytest.mark.parametrize("flow", [0, 0.004, 3, 200_000])
def test_any_river_and_horizon_fit_a_small_ascii_terminal(flow, horizon):
    lines = chart(flow, np.outer([flow] * horizon, SPREAD))
    assert len(lines) <= 17 and all(line.isascii() and len(line) <= 80 for line in lines)
    labels = [line.split()[0] for line in lines[:-3]]
    assert len(set(labels)) == len(labels) and "*" in "".join(lines[:-3])


def test_leads_with_no_forecast_are_left_blank():
    assert "*" not in "".join(chart(700, np.full((38, 7), np.nan))[:-1])
