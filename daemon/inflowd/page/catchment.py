"""The catchment on the page: other series, their outside forecasts, and what those changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inflowd.page.axes import time_axis, value_axis
from inflowd.page.chart import Chart
from inflowd.page.facts import Catchment, Daily, Glance
from inflowd.page.figures import Tips, dates
from inflowd.page.language import Language
from inflowd_models.maths.arrays import LEVELS, Floats, Integers, to_date
from inflowd_models.record.outside import Runs
from inflowd_models.record.variables import (
    CLOUDINESS,
    DISCHARGE,
    RAINFALL,
    in_order,
    unit_of,
    variable_of,
)

PAST_DAYS, WEEK = 28, 7
STYLES = ("flow", "power", "low_flow")
BAND = [list(LEVELS).index(level) for level in (0.1, 0.9)]


@dataclass(frozen=True)
class Freshness:
    """`fault` is as it was stored, in English."""

    title: str
    text: str
    fault: str = ""


def catchment_view(catchment: Catchment, glance: Glance, language: Language) -> dict[str, Any]:
    """Empty for a station with nothing but its own gauge's discharge and turbidity."""
    forecast = {runs.series for runs in catchment.runs}
    names = [name for name in catchment.last_days if name not in (DISCHARGE, *CLOUDINESS)]
    names = sorted(in_order({*names, *forecast}), key=lambda name: variable_of(name) != RAINFALL)
    if not names:
        return {}
    series = catchment.series | {DISCHARGE: glance.observed}
    charts = (_chart(name, series.get(name), catchment, glance, language) for name in names)
    return {
        "effect": _effect_chart(catchment.effect.by_lead, glance, language)
        if catchment.effect.is_known
        else None,
        "has_weather": bool(forecast - {DISCHARGE}),
        "credits_open_meteo": catchment.credits_open_meteo,
        "freshness": _freshness(catchment, glance, language),
        "charts": [chart for chart in charts if chart.layers],
    }


def _age(day: int, glance: Glance, language: Language) -> str:
    if (late := glance.issue_day - day) <= 0:
        return language.say("up to date")
    return language.say("{days} behind", days=language.days(late))


def _freshness(catchment: Catchment, glance: Glance, language: Language) -> list[Freshness]:
    say, rows = language.say, []
    for name in in_order(catchment.last_days.keys() - {DISCHARGE}):
        day = catchment.last_days[name]
        text = say(
            "Read to {day}, {age}.",
            day=language.date(to_date(day)),
            age=_age(day, glance, language),
        )
        rows.append(Freshness(language.title(name), text))
    for runs in catchment.runs:
        day = int(runs.issue_days[-1])
        text = say(
            "Forecast by {source} on {day}, {age}.",
            source=runs.source,
            day=language.date(to_date(day)),
            age=_age(day, glance, language),
        )
        rows.append(Freshness(language.title(runs.series), text, _fault(catchment, runs)))
    return rows


def _fault(catchment: Catchment, runs: Runs) -> str:
    return catchment.effect.faults.get(f"{runs.source}: {runs.series}", "")


def _effect_chart(shares: Floats, glance: Glance, language: Language) -> Chart:
    say, days = language.say, glance.issue_day + np.arange(1, len(shares) + 1)
    y = value_axis(language, "%", 100 * shares, [-1, 1])
    chart = Chart(
        say("What the weather forecast changed"), time_axis(language, days[0], days[-1]), y
    )
    chart.band(days, 0 * shares, 100 * shares, "flow outer", "")
    chart.line(days, 100 * shares, "flow")
    texts = [language.percent(share, 1, "+") for share in shares]
    chart.hover(days, dates(language, days), {say("Flow"): texts})
    most = int(np.nanargmax(np.abs(shares)))
    chart.note = say(
        "The flow forecast against that without it. It moved most on {day}, by {share}.",
        day=language.date(to_date(days[most])),
        share=texts[most],
    )
    return chart


def _on(runs: Runs, table: Floats, days: Integers, glance: Glance) -> Floats:
    """The last run's values on the days after the issue date."""
    leads = days - runs.issue_days[-1]
    inside = (days > glance.issue_day) & (leads <= table.shape[1])
    return np.where(inside, table[-1][(leads - 1).clip(0, table.shape[1] - 1)], np.nan)


def _chart(
    name: str, read: Daily | None, catchment: Catchment, glance: Glance, language: Language
) -> Chart:
    say, issued, is_rain = language.say, glance.issue_day, variable_of(name) == RAINFALL
    # A run that was refused would be taken for what the forecast expects.
    used = [own for own in catchment.runs if own.series == name and not _fault(catchment, own)]
    reach = max((int(own.issue_days[-1]) + own.mean.shape[1] for own in used), default=issued)
    days = np.arange(issued - PAST_DAYS, np.clip(reach, issued, issued + len(glance.forecast)) + 1)
    observed = read.on(days) if read else np.full(len(days), np.nan)
    means = [_on(own, own.mean, days, glance) for own in used]
    bands = [[_on(own, own.quantiles[..., end], days, glance) for end in BAND] for own in used]
    y = value_axis(language, unit_of(name), observed, *means, *bands, [0, 1] if is_rain else [])
    x = time_axis(language, days[0] - is_rain, days[-1] + is_rain, issued)
    chart = Chart(language.title(name), x, y)
    tips: Tips = {say("Observed"): map(language.amount, observed)}
    for place, (own, mean, (low, high)) in enumerate(zip(used, means, bands, strict=True)):
        style, label = STYLES[place % len(STYLES)], say("Expected by {source}", source=own.source)
        if (high > low).any():
            chart.band(days, low, high, f"{style} outer", "")
        (chart.bars if is_rain and not place else chart.line)(days, mean, style, label)
        tips[label] = map(language.amount, mean)
    (chart.bars if is_rain else chart.line)(
        days, observed, "observed", say("Observed") if used else ""
    )
    if used:
        chart.moment(issued + is_rain / 2, say("Issued"))
    chart.hover(days, dates(language, days), tips)
    notes = []
    # A sum with a day missing would pass for less rain.
    if is_rain and np.isfinite(fell := observed[: PAST_DAYS + 1][-WEEK:].sum()):
        notes.append(say("{amount} mm fell in the last 7 days.", amount=language.number(fell)))
    for mean in means[:1] if is_rain else ():
        if np.isfinite(week := mean[PAST_DAYS + 1 :][:WEEK]).sum() == WEEK:
            notes.append(
                say(
                    "{amount} mm is expected in the next 7 days.",
                    amount=language.number(week.sum()),
                )
            )
    if any((high > low).any() for low, high in bands):
        notes.append(say("The band holds 8 in 10 of the ensemble's members."))
    chart.note = " ".join(notes)
    return chart
