"""The charts of what is to come: flow, output, the chance of each threshold, and the outlook."""

from collections.abc import Iterable

import numpy as np

from inflowd.page.axes import Axis, extent, share_axis, time_axis, value_axis
from inflowd.page.chart import Chart
from inflowd.page.facts import Detail, Glance, Rows, Watch, column, day_of, days_in
from inflowd.page.language import Language
from inflowd.page.normal import normal_range
from inflowd_models.maths.arrays import Floats, Integers, to_date

RECENT_DAYS = 56
FLOW_UNIT = "m³/s"
Tips = dict[str, Iterable[str]]


def dates(language: Language, days: Integers) -> list[str]:
    return [language.date(to_date(day)) for day in days.tolist()]


def _fan(
    chart: Chart,
    language: Language,
    x: Integers,
    rows: Rows,
    middle: str,
    label: str,
    every: Integers,
) -> Tips:
    """Draw the bands and their line. Gives their hover texts at `every` place, which end in `x`."""
    prefix, style = ("q", "flow") if middle == "q50" else ("mw", "power")
    blanks = [""] * (len(every) - len(x))
    tips: Tips = {label: [*blanks, *map(language.amount, column(rows, middle))]}
    bands = ((language.say("90% band"), "05", "95"), (language.say("50% band"), "25", "75"))
    spans: Tips = {}
    for name, *ends in bands:
        low, high = (column(rows, prefix + end) for end in ends)
        chart.band(x, low, high, f"{style} {'inner' if ends[0] == '25' else 'outer'}", name)
        spans[name] = [*blanks, *map(language.span, low, high)]
    chart.line(x, column(rows, middle), style, label)
    return tips | dict(reversed(spans.items()))


def flow_chart(detail: Detail, language: Language) -> Chart:
    say, glance = language.say, detail.glance
    rows, issued = glance.forecast, glance.issue_day
    days = np.arange(issued - RECENT_DAYS, issued + len(rows) + 1)
    observed, normal = glance.observed.on(days), normal_range(glance.observed, days)
    filled, flagged = _marked(detail.marks, days)
    # A threshold that is far out of reach would flatten everything else.
    near = [own.peak["flow"] for own in glance.watches if own.peak["probability"] >= 0.01]
    y = value_axis(
        language, FLOW_UNIT, observed, normal, column(rows, "q05"), column(rows, "q95"), near
    )
    chart = Chart(say("Flow"), time_axis(language, days[0], days[-1], issued), y)
    chart.band(days, normal[:, 0], normal[:, 1], "normal", say("Normal range"))
    ahead = _fan(chart, language, days[-len(rows) :], rows, "q50", say("Forecast"), days)
    chart.line(days, observed, "observed", say("Observed"))
    chart.dots(days, filled, "filled", say("Filled"))
    chart.dots(days, np.where(flagged, y.low, np.nan), "flagged", say("Flagged"))
    for watch in glance.watches:
        chart.level(watch.peak["flow"], watch.peak["kind"], watch.threshold.name)
    chart.moment(issued, say("Issued"))
    chart.hover(
        days,
        dates(language, days),
        {
            say("Observed"): map(language.amount, observed),
            say("Filled"): map(language.amount, filled),
            say("Flagged"): (say("not used") if own else "" for own in flagged),
            **ahead,
            say("Normal range"): map(language.span, normal[:, 0], normal[:, 1]),
        },
    )
    chart.note = (
        say("The normal range holds 8 in 10 readings of this season in up to 30 earlier years.")
        if np.isfinite(normal).any()
        else say("A normal range for the season needs three years of readings.")
    )
    return chart


def _marked(marks: Rows, days: Integers) -> tuple[Floats, list[bool]]:
    own = {day_of(mark["date"]): mark for mark in marks if mark["variable"] == "discharge"}
    found = [own.get(day, {"filled_value": None, "flag": None}) for day in days.tolist()]
    return column(found, "filled_value"), [bool(mark["flag"]) for mark in found]


def sparkline(glance: Glance) -> Chart:
    """Two weeks back and the whole forecast. It is too small to need every day."""
    rows = glance.forecast[::-3][::-1]
    ahead = glance.issue_day + column(rows, "lead_days")
    past = np.arange(glance.issue_day - 14, glance.issue_day + 1)
    observed, low, high = glance.observed.on(past), column(rows, "q05"), column(rows, "q95")
    chart = Chart("", Axis(past[0], ahead[-1], []), Axis(*extent(observed, low, high), []))
    chart.band(ahead, low, high, "flow outer", "")
    chart.line(ahead, column(rows, "q50"), "flow")
    chart.line(past, observed, "observed")
    return chart


def power_chart(glance: Glance, language: Language) -> Chart:
    say, rows = language.say, glance.power
    days = days_in(rows, "target_date")
    y = value_axis(
        language, "MW", *(column(rows, name) for name in ("mw05", "mw95", "expected_mw"))
    )
    chart = Chart(say("Output"), time_axis(language, days[0], days[-1]), y)
    tips = _fan(chart, language, days, rows, "expected_mw", say("Expected"), days)
    chart.hover(days, dates(language, days), tips)
    return chart


def chance_chart(watch: Watch, language: Language) -> Chart:
    say, threshold = language.say, watch.threshold
    days, chances = days_in(watch.rows, "target_date"), column(watch.rows, "probability")
    kind, flow = watch.peak["kind"], language.amount(watch.peak["flow"])
    chart = Chart(threshold.name, time_axis(language, days[0], days[-1]), share_axis(language))
    chart.note = (
        say("The chance of a flow above {flow} m³/s.", flow=flow)
        if kind == "flood"
        else say("The chance of a flow below {flow} m³/s.", flow=flow)
    )
    chart.band(days, 0 * chances, chances, f"{kind} outer", "")
    chart.line(days, chances, kind, say("On that day"))
    tips: Tips = {say("On that day"): map(language.chance, chances)}
    if watch.has_any_day:
        any_day = column(watch.rows, "any_day_probability")
        chart.line(days, any_day, "observed", say("On any day up to it"))
        tips[say("On any day up to it")] = map(language.chance, any_day)
    if threshold.alert_probability < 1:
        label = say("Alert above {chance}", chance=language.limit(threshold.alert_probability))
        if threshold.alert_within_days:
            label += say(", within {days}", days=language.days(threshold.alert_within_days))
        chart.level(threshold.alert_probability, "guide", label)
    chart.hover(days, dates(language, days), tips)
    return chart


def outlook_chart(detail: Detail, language: Language) -> Chart:
    say, rows = language.say, detail.outlook
    months = np.datetime64(rows[0]["issue_month"]) + np.arange(-11, len(rows) + 1)
    days = months.astype("datetime64[D]").astype(np.int64)
    observed = np.array([detail.months.get(str(month)) for month in months], float)
    y = value_axis(language, FLOW_UNIT, observed, column(rows, "q05"), column(rows, "q95"))
    chart = Chart(say("Monthly mean flow"), time_axis(language, days[0], days[-1]), y)
    ahead = _fan(chart, language, days[-len(rows) :], rows, "q50", say("Outlook"), days)
    chart.line(days, observed, "observed", say("Observed"))
    chart.moment(days[-len(rows) - 1], say("Issued"))
    chart.hover(
        days,
        (language.month(str(month)) for month in months),
        {say("Observed"): map(language.amount, observed), **ahead},
    )
    return chart
