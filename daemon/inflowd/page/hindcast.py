"""What is said and drawn about a hindcast: its verdicts, and the CNN-QT paper's plots."""

import numpy as np
import pandas as pd

from inflowd.page.axes import count_axis, period_axis, time_axis, value_axis
from inflowd.page.chart import Chart
from inflowd.page.figures import FLOW_UNIT
from inflowd.page.language import Language
from inflowd.page.track_record import comparison_chart, drawn_leads, skill_chart
from inflowd_models.evaluation.hindcast import Hindcast
from inflowd_models.evaluation.scoring import Evaluation
from inflowd_models.maths.arrays import MEDIAN, YEAR, Floats
from inflowd_models.record.analysis import Analysis, spectrum
from inflowd_models.record.variables import DISCHARGE, unit_of

COMPARED_DAYS = 3 * YEAR
MOST_POINTS = 1500


def series_charts(made: Hindcast, language: Language) -> list[Chart]:
    record, charts = made.record, []
    for variable in record.values:
        values, days = _thinned(record.trusted(variable), record.days.astype(float))
        chart = Chart(
            language.title(variable),
            time_axis(language, record.first_day, record.last_day),
            value_axis(language, unit_of(variable), values),
        )
        chart.line(days, values, "thin observed" if variable == DISCHARGE else "thin power")
        chart.moment(made.forecasts.issue_days[0], language.say("Test period"))
        charts.append(chart)
    return charts


def _thinned(values: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Each stretch's lowest and highest value, so that a long series keeps every peak."""
    if len(values) <= 2 * MOST_POINTS:
        return values, places
    starts = np.linspace(0, len(values), MOST_POINTS, endpoint=False).astype(int)
    ends = [each.reduceat(values, starts) for each in (np.fmin, np.fmax)]
    return np.column_stack(ends).ravel(), places[starts].repeat(2)


def comparison_charts(made: Hindcast, language: Language) -> list[Chart]:
    charts, quantiles = [], made.forecasts.quantiles
    for lead in drawn_leads(made.observed.shape[1]):
        days = made.forecasts.issue_days + lead
        if len(shown := np.flatnonzero(days <= made.record.last_day)[-COMPARED_DAYS:]):
            forecast = "flow", language.say("Forecast"), quantiles[shown, lead - 1]
            observed = made.observed[shown, lead - 1]
            charts.append(comparison_chart(language, lead, days[shown], observed, [forecast]))
    return charts


def scatter_charts(made: Hindcast, language: Language) -> list[Chart]:
    say, charts, medians = language.say, [], made.forecasts.quantiles[..., MEDIAN]
    for lead in drawn_leads(made.observed.shape[1])[-3:]:
        both = made.observed[:, lead - 1], medians[:, lead - 1]
        chart = Chart(
            say("{days} ahead", days=language.days(lead)),
            value_axis(language, say("observed, m³/s"), *both),
            value_axis(language, say("forecast, m³/s"), *both),
        )
        chart.dots(*both, "flow cloud")
        chart.line([chart.x.low, chart.x.high], [chart.y.low, chart.y.high], "guide")
        charts.append(chart)
    return charts


def hindcast_skill_chart(evaluation: Evaluation, language: Language) -> Chart:
    say, table = language.say, evaluation.official
    low, high = (table[f"skill_climatology_{end}"].to_numpy() for end in ("low", "high"))
    chart = skill_chart(
        language,
        [
            ("flow", say("Against climatology"), table["skill_climatology"].to_numpy()),
            ("power", say("Against damped anomaly"), table["skill_damped_anomaly"].to_numpy()),
        ],
        interval=(low, high),
    )
    chart.note = say("Skill is the share of a reference's pinball loss that is saved.")
    return chart


def spectrum_chart(made: Hindcast, found: Analysis, language: Language) -> Chart | None:
    say = language.say
    periods, amplitudes = spectrum(made.record.trusted())
    if found.period is None:
        return None
    x = period_axis(language, say("period, days"), periods[-1], periods[0])
    chart = Chart(say("Spectrum of the discharge"), x, value_axis(language, FLOW_UNIT, amplitudes))
    # Most of the periods are short, and crowd into a few pixels.
    peaks = pd.Series(amplitudes).groupby(x.place(periods).round(1)).idxmax().to_numpy()
    periods, amplitudes = periods[peaks], amplitudes[peaks]
    chart.line(periods, amplitudes, "flow")
    chart.note = say("The strongest period is {days}.", days=language.days(round(found.period)))
    headings = (say("{count} days", count=language.number(period, 1)) for period in periods)
    chart.hover(periods, headings, {say("Amplitude"): map(language.amount, amplitudes)})
    return chart


def lag_chart(found: Analysis, language: Language) -> Chart | None:
    if found.series is None or found.lag is None:
        return None
    say, lags = language.say, np.arange(len(found.correlations))
    chart = Chart(
        say("Lag correlation"),
        count_axis(language, say("lag, days"), 0, lags[-1]),
        value_axis(language, "r", [0], found.correlations),
    )
    chart.line(lags, found.correlations, "flow")
    chart.moment(found.lag, language.days(found.lag))
    chart.note = say(
        "Between {series} and later discharge: at best r = {r}, at a lag of {days}.",
        series=language.variable(found.series),
        r=language.number(found.correlations[found.lag], 2),
        days=language.days(found.lag),
    )
    texts = (language.number(value, 2) for value in found.correlations)
    chart.hover(lags, map(language.days, lags.tolist()), {"r": texts})
    return chart
