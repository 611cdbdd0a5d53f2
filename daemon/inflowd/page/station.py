"""Everything that the station template shows, worked out from the station's facts."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from inflowd.config.donor import is_only_borrowed
from inflowd.page import figures, track_record
from inflowd.page.attention import concerns_of
from inflowd.page.catchment import catchment_view
from inflowd.page.facts import Detail, Rows, day_of
from inflowd.page.language import Language
from inflowd.page.normal import normal_range
from inflowd_models.forecast.doubts import apart_from_lateness
from inflowd_models.methods.registry import AGENCY, BLEND, METHODS
from inflowd_models.record import quality


@dataclass(frozen=True)
class Stretch:
    """The leads, in words, that one model made for one reason."""

    leads: str
    model: str
    summary: str
    why: str
    reason: str | None


def station_view(detail: Detail, language: Language) -> dict[str, Any]:
    glance = detail.glance
    view = {"detail": detail, "glance": glance, "concerns": concerns_of(glance, language)}
    if not glance.forecast:
        return view
    scored = {own.origin: track_record.scores_of(own, glance.observed) for own in detail.tracks}
    days = glance.issue_day + np.r_[-glance.late_days, 1 : len(glance.forecast) + 1]
    normal = normal_range(glance.observed, days)
    return view | {
        "season": _against_normal(glance.last_reading, normal[0, 0], normal[0, 1], language),
        "normal": normal[1:].tolist(),
        "flow_chart": figures.flow_chart(detail, language),
        "plant_charts": [
            *([figures.power_chart(glance, language)] if glance.power else []),
            *(figures.chance_chart(watch, language) for watch in glance.watches),
        ],
        "outlook_chart": figures.outlook_chart(detail, language) if detail.outlook else None,
        "past_charts": track_record.past_charts(detail, language),
        "skill_chart": track_record.station_skill_chart(detail, scored, language),
        "scored": {
            track_record.origin_name(key, language): own for key, own in scored.items() if own
        },
        "evidence": track_record.evidence(scored, glance.week_ahead["lead_days"]),
        "stretches": _stretches(detail, language),
        "catchment": catchment_view(detail.catchment, glance, language),
        "is_borrowed": any(map(is_only_borrowed, glance.fallback_reasons)),
        "marks": _mark_runs(detail.marks, language),
    }


def _against_normal(flow: float, low: float, high: float, language: Language) -> str:
    if flow > high:
        return language.say("Above normal for the season.")
    if flow < low:
        return language.say("Below normal for the season.")
    return language.say("Normal for the season.") if low <= flow <= high else ""


def model_summary(name: str, language: Language) -> str:
    english = METHODS[name].summary if name in METHODS else ""
    if name == BLEND:
        english = "A weighted mix of the best models, with its band calibrated on past errors."
    elif name == AGENCY:
        english = "Another body's flow forecast, as it was issued."
    return language.models.get(name, english)


def _stretches(detail: Detail, language: Language) -> list[Stretch]:
    say, stretches = language.say, []

    def maker(row: Any) -> tuple[str, str | None]:
        own = row["fallback_reason"]
        return row["model"], apart_from_lateness(own) if isinstance(own, str) else None

    spans: dict[tuple[str, str | None], list[str]] = {}
    for key, rows in groupby(detail.glance.forecast, maker):
        first, *rest = (row["lead_days"] for row in rows)
        spans.setdefault(key, []).append(f"{first}–{rest[-1]}" if rest else str(first))
    for (model, reason), own_spans in spans.items():
        leads = ", ".join(own_spans)
        label = (
            say("Day {leads}", leads=leads) if leads.isdigit() else say("Days {leads}", leads=leads)
        )
        if reason and is_only_borrowed(reason):
            why = say("It is borrowed from another station, as the config asks.")
        elif reason:
            why = say("It is a fallback:")
        elif model in detail.chain:
            why = say("The config puts it first.")
        else:
            why = say("It ranked first in cross-validation on this river's own record.")
        summary = model_summary(model, language)
        stretches.append(Stretch(label, model, summary, why, reason))
    return stretches


def _mark_runs(marks: Rows, language: Language) -> list[dict[str, Any]]:
    """Consecutive days with the same mark are one line. The newest come first."""
    say, runs = language.say, []
    flags = {
        None: say("missing"),
        quality.REASONS[quality.IMPOSSIBLE]: say("impossible value"),
        quality.REASONS[quality.SPIKE]: say("isolated spike"),
        quality.REASONS[quality.FROZEN]: say("frozen sensor"),
        quality.REASONS[quality.UNCONFIRMED]: say("jump awaiting the next reading"),
    }

    def run_of(pair: tuple[int, Any]) -> tuple[str, str | None, bool, int]:
        index, mark = pair
        is_filled = mark["filled_value"] is not None
        return mark["variable"], mark["flag"], is_filled, day_of(mark["date"]) - index

    ordered = sorted(marks, key=lambda mark: (mark["variable"], mark["date"]))
    for (variable, flag, is_filled, _), pairs in groupby(enumerate(ordered), run_of):
        days = [mark["date"] for _, mark in pairs]
        cause = flags.get(flag, flag)
        runs.append({"variable": variable, "cause": cause, "is_filled": is_filled, "days": days})
    return sorted(runs, key=lambda run: run["days"][-1], reverse=True)
