"""`inflowd hindcast`: how the forecast would have done on a river's own past."""

from datetime import date
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from inflowd.cli.common import InputFile, date_option, model_list
from inflowd.cli.display import flow, number, print_table, showing_progress
from inflowd.cli.file_options import with_file_options
from inflowd.cli.files import Horizon, Models, check_fitted, record_in, stamped
from inflowd.errors import InputError
from inflowd.formats import ReadOptions
from inflowd.spreadsheet import check_writable, write_csv
from inflowd_models.arrays import day_number, to_date
from inflowd_models.evaluation import OFFICIAL, SKILL_REFERENCES, Evaluation, Skill, evaluate
from inflowd_models.fitting import needed_for
from inflowd_models.hindcast import Hindcast, run_hindcast
from inflowd_models.inputs import Rules
from inflowd_models.model import CannotFit
from inflowd_models.rows import to_frame
from inflowd_models.variables import DISCHARGE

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
    *,
    options: ReadOptions,
) -> None:
    """Fit on the earlier part of a file, forecast on every later day, and score the result."""
    names = model_list(models)
    for path in filter(None, (out, scores)):
        check_writable(path, file)
    record = record_in(file, options)
    first = day_number(test_from) if test_from else None
    try:
        with showing_progress("Hindcast") as progress:
            made = run_hindcast(record, Rules(horizon=horizon), needed_for(names), first, progress)
    except CannotFit as error:
        raise InputError(f"{file}: {error}. Give a longer record or another --test-from.") from None
    check_fitted(made.bundle, names, file)
    if out:
        write_csv(stamped(to_frame(made.forecasts, file.stem, names), "replay"), out)
    evaluation = evaluate(made)
    if scores:
        write_csv(pd.concat([evaluation.official, evaluation.by_lead]).round(6), scores)
    _print_models(made, evaluation)
    _print_leads(evaluation)
    print()
    for sentence in (_second_series_verdict(made, evaluation), _verdict(evaluation)):
        if sentence:
            print(sentence)


def _scores(row: "pd.Series[float]") -> list[str]:
    patterns = {"mape": ".1f", "nrmse": ".3f", "nse": ".3f", "kge": ".3f", "bias": "+.1f"}
    point = [number(row[key], pattern) for key, pattern in patterns.items()]
    return [*point, flow(row["pinball"]), number(row["coverage"], ".0%")]


def _skill(skill: Skill) -> str:
    interval = f" [{skill.low:+.2f}, {skill.high:+.2f}]" if skill.low <= skill.high else ""
    return number(skill.value, "+.2f") + interval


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


def _second_series_verdict(made: Hindcast, evaluation: Evaluation) -> str | None:
    gain = evaluation.second_series
    if gain is None:
        return "There is no second series, such as turbidity or rainfall, to help the forecast."
    names = " and ".join(name for name in made.record.values if name != DISCHARGE)
    verdict = (
        "helped" if gain.low > 0 else "did harm" if gain.high < 0 else "made no clear difference"
    )
    return f"The second series ({names}) {verdict}: skill {_skill(gain)} against withholding it."


def _verdict(evaluation: Evaluation) -> str:
    lead, horizon = evaluation.beats_climatology_to, len(evaluation.official)
    if evaluation.official["skill_climatology_low"].isna().all():
        return "The record is too short to say how far the forecast beats climatology."
    if lead == 0:
        return "The forecast does not clearly beat climatology at any lead on this river."
    if lead == horizon:
        return f"The forecast beats climatology at every lead, up to {lead} days ahead."
    return (
        f"The forecast beats climatology up to {lead} day{'s' * (lead > 1)} ahead; beyond that, "
        "expect no more of it than the usual flow for the season."
    )
