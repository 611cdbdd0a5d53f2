"""Whole HTML documents. Each carries its own style and script, and may load nothing else."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import Any
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from inflowd.issuing.standalone import Scored
from inflowd.page import hindcast as plots
from inflowd.page.facts import Detail, Rows
from inflowd.page.language import NAMES, Language
from inflowd.page.overview import Line
from inflowd.page.station import station_view
from inflowd.page.track_record import FEWEST_PAIRS, origin_name
from inflowd.page.verdicts import (
    agency_verdict,
    second_series_verdict,
    skill_text,
    verdict,
    worth_rows,
)
from inflowd_models.evaluation.scoring import Skill
from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.record.analysis import analyze
from inflowd_models.water.periods import periods_of


@dataclass(frozen=True)
class Setting:
    """A served page has links to other addresses. A report has only links within itself."""

    language: Language
    now: datetime
    zone: ZoneInfo
    is_served: bool = False
    has_overview: bool = False
    today: date | None = None

    def link(self, path: str = "", **query: str | None) -> str:
        """Relative, so that the page also works behind a proxy that adds a prefix."""
        wanted = {key: value for key, value in query.items() if value is not None}
        return f"./{path}?{urlencode(wanted)}"


@cache
def _asset(*names: str) -> Markup:
    folder = files(__package__) / "templates"
    return Markup("".join((folder / name).read_text("utf-8") for name in names))


def _style() -> Markup:
    return _asset("page.css", "chart.css")


@cache
def content_policy(is_served: bool) -> str:
    """The browser is to use this style and this script, and ask nothing of any other host."""
    style, script = (
        base64.b64encode(hashlib.sha256(own.encode()).digest()).decode()
        for own in (_style(), _asset("page.js"))
    )
    return (
        f"default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    ) + ("; connect-src 'self'" if is_served else "")


def _lacks_its_month(periods: Rows) -> bool:
    """Whether the periods reach the end of the month in progress, and yet it is not among them."""
    reach = max(row["last_lead"] for row in periods)
    due = periods_of(day_number(date.fromisoformat(periods[0]["issue_date"])), reach, "monday")
    return "month_1" in {own.name for own in due} - {row["period"] for row in periods}


@cache
def environment() -> Environment:
    made = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    made.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    made.globals.update(to_date=to_date, origin_name=origin_name, FEWEST_PAIRS=FEWEST_PAIRS)
    made.tests["days_ahead"] = lambda period: period.startswith("days")
    made.tests["lacking_its_month"] = _lacks_its_month
    return made


def render(template: str | Template, setting: Setting, **values: Any) -> str:
    return (
        environment()
        .get_template(template)
        .render(
            setting=setting,
            language=setting.language,
            say=setting.language.say,
            languages=NAMES,
            style=_style(),
            script=_asset("page.js"),
            policy=content_policy(setting.is_served),
            **values,
        )
    )


def render_stations(
    setting: Setting, lines: Sequence[Line], details: Sequence[Detail], totals: Rows = ()
) -> str:
    """An overview, if there are `lines`, and a section for each of the `details`."""
    return render(
        "stations.html",
        setting,
        lines=lines,
        totals=totals,
        counts=Counter(line.level for line in lines),
        only=None if lines else details[0].glance,
        views=(station_view(detail, setting.language) for detail in details),
    )


def render_hindcast(setting: Setting, scored: Scored) -> str:
    made, evaluation = scored.hindcast, scored.evaluation
    language, found = setting.language, analyze(made.record)
    horizon = len(evaluation.official)
    return render(
        "hindcast.html",
        setting,
        name=scored.station,
        period_scores=scored.period_scores.query("pairs > 0").to_dict("records"),
        made=made,
        evaluation=evaluation,
        found=found,
        verdict=verdict(evaluation, language),
        second_series=second_series_verdict(made, evaluation, language),
        worth=worth_rows(made, evaluation, language),
        agency=agency_verdict(evaluation, language),
        by_lead=evaluation.official.to_dict("records"),
        by_model=evaluation.by_lead[evaluation.by_lead["lead_days"] == horizon].to_dict("records"),
        skill_text=lambda skill: skill_text(skill, language),
        Skill=Skill,
        skill_chart=plots.hindcast_skill_chart(evaluation, language),
        comparisons=plots.comparison_charts(made, language),
        scatters=plots.scatter_charts(made, language),
        series=plots.series_charts(made, language),
        spectrum=plots.spectrum_chart(made, found, language),
        lags=plots.lag_chart(found, language),
    )
