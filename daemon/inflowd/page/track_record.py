"""The track record: past forecasts against what happened, and skill by lead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from inflowd.page.axes import count_axis, time_axis, value_axis
from inflowd.page.chart import Chart
from inflowd.page.facts import Daily, Detail, Track
from inflowd.page.figures import FLOW_UNIT, Tips, dates
from inflowd.page.language import Language
from inflowd_models.evaluation.scoring import OFFICIAL, SKILL_REFERENCES
from inflowd_models.maths import scores
from inflowd_models.maths.arrays import MEDIAN, Floats, Integers, mean_of_known

# Errors on neighbouring days are nearly the same error, so fewer than a month of them say little.
FEWEST_PAIRS = 30
DRAWN_LEADS = (1, 7, 14)


@dataclass(frozen=True)
class Score:
    """`skill` is the share of each reference's pinball loss that is saved, on the same days."""

    lead: int
    pairs: int
    mae: float
    mape: float
    coverage: float
    skill: dict[str, float]


def scores_of(track: Track, observed: Daily) -> list[Score]:
    truth = observed.on(track.issue_days[:, None] + track.leads)
    losses = {name: scores.pinball_losses(truth, own) for name, own in track.quantiles.items()}
    skill = {name: _saved(losses[OFFICIAL], losses[name]) for name in SKILL_REFERENCES}
    found = []
    for index, lead in enumerate(track.leads.tolist()):
        seen, made = truth[:, index], track.quantiles[OFFICIAL][:, index]
        if pairs := int(np.isfinite(losses[OFFICIAL][:, index]).sum()):
            mae, mape = (score(seen, made[:, MEDIAN]) for score in (scores.mae, scores.mape))
            saved = {name: float(own[index]) for name, own in skill.items()}
            found.append(Score(lead, pairs, mae, mape, scores.coverage(seen, made), saved))
    return found


def _saved(losses: Floats, reference: Floats) -> Floats:
    own, theirs = mean_of_known(losses + 0 * reference, 0), mean_of_known(reference + 0 * losses, 0)
    return 1 - own / np.where(theirs > 0, theirs, np.nan)


def evidence(scored: dict[str, list[Score]], lead: int) -> tuple[str, Score] | None:
    """The origin and score to quote for a lead: live if there are enough, and never a mixture."""
    enough = (
        (origin, score)
        for origin, own in scored.items()
        for score in own
        if score.lead == lead and score.pairs >= FEWEST_PAIRS
    )
    return next(enough, None)


def origin_name(origin: str, language: Language) -> str:
    return (
        language.say("Live forecasts") if origin == "live" else language.say("Replayed forecasts")
    )


def comparison_chart(
    language: Language,
    lead: int,
    days: Integers,
    observed: Floats,
    forecasts: Sequence[tuple[str, str, Floats]],
) -> Chart:
    """Each forecast has a style, a label, and quantiles for the target `days`."""
    say = language.say
    y = value_axis(language, FLOW_UNIT, observed, *(own for _, _, own in forecasts))
    title = say("{days} ahead", days=language.days(lead))
    chart = Chart(title, time_axis(language, days[0], days[-1]), y)
    tips: Tips = {say("Observed"): map(language.amount, observed)}
    low, high = np.fmax.reduce([own[:, [0, -1]] for _, _, own in forecasts]).T
    chart.band(days, low, high, "flow outer", say("90% band"))
    for style, label, quantiles in forecasts:
        chart.line(days, quantiles[:, MEDIAN], style, label)
        tips[label] = map(language.amount, quantiles[:, MEDIAN])
    chart.line(days, observed, "observed", say("Observed"))
    chart.hover(
        days, dates(language, days), {**tips, say("90% band"): map(language.span, low, high)}
    )
    return chart


def drawn_leads(horizon: int) -> list[int]:
    return [*(lead for lead in DRAWN_LEADS if lead < horizon), horizon]


def past_charts(detail: Detail, language: Language) -> list[Chart]:
    charts = []
    for lead in drawn_leads(len(detail.glance.forecast)) if detail.tracks else ():
        days = detail.tracks[0].issue_days + lead
        observed = detail.glance.observed.on(days)
        made = {
            track.origin: track.quantiles[OFFICIAL][:, track.leads.tolist().index(lead)]
            for track in detail.tracks
        }
        is_made = np.isfinite([own[:, MEDIAN] for own in made.values()]).any(axis=0)
        verified = np.flatnonzero(is_made & np.isfinite(observed))
        if len(verified):
            shown = slice(max(verified[0] - 1, 0), verified[-1] + 1)
            forecasts = [
                (f"flow {origin}", origin_name(origin, language), own[shown])
                for origin, own in made.items()
            ]
            charts.append(comparison_chart(language, lead, days[shown], observed[shown], forecasts))
    return charts


def skill_chart(
    language: Language,
    lines: Sequence[tuple[str, str, Floats]],
    interval: tuple[Floats, Floats] | None = None,
) -> Chart:
    """Each line has a style, a label, and a skill for every lead from 1, NaN if it has none."""
    say, leads = language.say, np.arange(1, max(len(own) for _, _, own in lines) + 1)
    drawn = [*(own for _, _, own in lines), *(interval or ())]
    y = value_axis(language, say("% of the error saved"), [0], *(100 * own for own in drawn))
    chart = Chart(say("Skill by lead"), count_axis(language, say("days ahead"), 1, leads[-1]), y)
    if interval:
        chart.band(leads, 100 * interval[0], 100 * interval[1], "flow outer", say("90% interval"))
    tips: Tips = {}
    for style, label, skill in lines:
        known = np.flatnonzero(np.isfinite(skill))
        chart.line(known + 1, 100 * skill[known], style, label)
        tips[label] = [language.percent(value, sign="+") for value in skill]
    chart.level(0, "guide", "")
    chart.hover(
        leads, (say("{days} ahead", days=language.days(lead)) for lead in leads.tolist()), tips
    )
    return chart


def station_skill_chart(
    detail: Detail, scored: dict[str, list[Score]], language: Language
) -> Chart | None:
    lines = []
    if detail.training:
        lines.append(("guide", language.say("Cross-validated in training"), detail.training.skill))
    for origin, own in scored.items():
        skill = np.full(len(detail.glance.forecast), np.nan)
        for score in own:
            if score.pairs >= FEWEST_PAIRS:
                skill[score.lead - 1] = score.skill["climatology"]
        lines.append((f"flow {origin}", origin_name(origin, language), skill))
    if not (lines := [line for line in lines if np.isfinite(line[2]).any()]):
        return None
    chart = skill_chart(language, lines)
    chart.note = language.say(
        "Against climatology, the usual flow for the season. At 0 the forecast is no better."
    )
    return chart
