"""`inflowd hindcast`: how the forecast would have done on a river's own past."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from inflowd.cli.common import InputFile, date_option, model_list
from inflowd.cli.display import flow, note_skipped, number, print_table, showing_progress
from inflowd.cli.file_options import with_file_options
from inflowd.cli.files import (
    Horizon,
    Models,
    Pretrained,
    Report,
    ReportLanguage,
    SteadyFlows,
    record_in,
    stamped,
)
from inflowd.cli.next_day import print_next_day_scores
from inflowd.cli.outside import Ahead, Delay, delayed, note_unused, print_worth, with_ahead
from inflowd.cli.periods import Periods, WeekStarts, print_period_scores, weekday_option
from inflowd.cli.report import write_report
from inflowd.clock import system_clock
from inflowd.errors import InputError
from inflowd.exports.spreadsheet import check_outputs, write_csv
from inflowd.formats import ReadOptions
from inflowd.issuing.standalone import hindcast_record, require_models, rules_for
from inflowd.page.language import ENGLISH, language_named
from inflowd.page.verdicts import second_series_verdict, skill_text, verdict
from inflowd_models.evaluation.hindcast import Hindcast
from inflowd_models.evaluation.scoring import OFFICIAL, SKILL_REFERENCES, Evaluation, Skill
from inflowd_models.forecast.rows import to_frame
from inflowd_models.maths.arrays import to_date
from inflowd_models.methods.model import CannotFit
from inflowd_models.record.inputs import Rules
from inflowd_models.water.periods import Planning

SHOWN_LEADS = (1, 2, 3, 5, 7, 10, 14, 21, 28, 38, 60, 90, 120)
SCORE_HEADINGS = ["MAPE %", "NRMSE", "NSE", "KGE", "bias %", "pinball", "in 90%"]
SKILL_HEADINGS = ["vs climatology", "vs damped_anomaly"]


@with_file_options
def hindcast(
    file: InputFile,
    out: Annotated[Path | None, typer.Option(help="The CSV to write the forecasts to.")] = None,
    models: Models = None,
    test_from: Annotated[
        date | None, date_option("The first test day. By default the last 30% is the test.")
    ] = None,
    horizon: Horizon = Rules.horizon,
    scores: Annotated[
        Path | None, typer.Option(help="A CSV for the scores of every model at every lead.")
    ] = None,
    report: Report = None,
    language: ReportLanguage = "en",
    periods: Periods = None,
    week_starts: WeekStarts = Planning.week_starts,
    steady_flows: SteadyFlows = False,
    ahead: Ahead = None,
    delay: Delay = None,
    pretrained: Pretrained = None,
    *,
    options: ReadOptions,
) -> None:
    """Fit on the earlier part of a file, forecast on every later day, and score the result."""
    names, words = model_list(models), language_named(language)
    weekday, rules = weekday_option(week_starts), rules_for(horizon, pretrained)
    for source in (file, *(ahead or ())):
        check_outputs(source, out, scores, report, periods)
    record = with_ahead(delayed(record_in(file, options, steady_flows), delay), ahead)
    try:
        with showing_progress("Hindcast") as progress:
            scored = hindcast_record(file.stem, record, rules, names, test_from, progress)
    except CannotFit as error:
        raise InputError(f"{file}: {error}. Give a longer record or another --test-from.") from None
    scored = replace(scored, week_starts=weekday)
    made, evaluation = scored.hindcast, scored.evaluation
    note_skipped(made.bundle)
    require_models(made.bundle, names, file)
    note_unused(made.forecasts)
    if out:
        write_csv(stamped(to_frame(made.forecasts, file.stem, names), "replay"), out)
    if periods:
        write_csv(scored.periods, periods)
    if scores:
        write_csv(scored.scores, scores)
    if report:
        from inflowd.page.documents import hindcast_document

        write_report(report, hindcast_document(scored, words, system_clock()))
    _print_models(made, evaluation)
    _print_leads(evaluation)
    print_period_scores(scored.period_scores)
    print_next_day_scores(made)
    print_worth(made, evaluation)
    print()
    print(second_series_verdict(made, evaluation, ENGLISH))
    print(verdict(evaluation, ENGLISH))


def _scores(row: "pd.Series[float]") -> list[str]:
    patterns = {"mape": ".1f", "nrmse": ".3f", "nse": ".3f", "kge": ".3f", "bias": "+.1f"}
    point = [number(row[key], pattern) for key, pattern in patterns.items()]
    return [*point, flow(row["pinball"]), number(row["coverage"], ".0%")]


def _skill(skill: Skill) -> str:
    return skill_text(skill, ENGLISH)


def _print_models(made: Hindcast, evaluation: Evaluation) -> None:
    days, horizon = made.forecasts.issue_days, made.observed.shape[1]
    print(
        f"Fitted on {to_date(made.bundle.trained_from)} to {to_date(made.bundle.trained_through)}; "
        f"tested on {to_date(days[0])} to {to_date(days[-1])}.\n"
        "Skill is the share of a reference's pinball loss that is saved, with a 90% interval.\n\n"
        f"Every model on the same {evaluation.shared_days:,} days: "
        f"scores at lead {horizon}, and skill averaged over all leads."
    )
    last = evaluation.by_lead[evaluation.by_lead["lead_days"] == horizon]
    print_table(
        ["model", *SCORE_HEADINGS, *SKILL_HEADINGS],
        (
            [row["model"], *_scores(row), *map(_skill, evaluation.overall[row["model"]].values())]
            for _, row in last.iterrows()
        ),
    )
    if evaluation.too_sparse:
        print(
            f"Left out, having forecast on under half the days: {', '.join(evaluation.too_sparse)}."
        )


def _print_leads(evaluation: Evaluation) -> None:
    official = evaluation.official
    print(
        f"\nThe official forecast on every day ({official['pairs'].iloc[0]:,} at lead 1), by lead."
    )
    shown = official[official["lead_days"].isin([*SHOWN_LEADS, len(official)])]
    rows = [
        [
            row["lead_days"],
            *_scores(row),
            *(
                _skill(Skill(*(row[f"skill_{name}{end}"] for end in ("", "_low", "_high"))))
                for name in SKILL_REFERENCES
            ),
        ]
        for _, row in shown.iterrows()
    ]
    coverage = number(official["coverage"].mean(), ".0%")
    rows.append(["all", *[""] * 6, coverage, *map(_skill, evaluation.overall[OFFICIAL].values())])
    print_table(["lead", *SCORE_HEADINGS, *SKILL_HEADINGS], rows)
    if (official["mape"].isna() & (official["pairs"] > 0)).any():
        print("MAPE is left out where flows are near zero.")
