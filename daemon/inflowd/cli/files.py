"""The commands that work on one file, with no config: `forecast` and `analyze`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from inflowd.cli.chart import print_chart
from inflowd.cli.common import InputFile, model_list
from inflowd.cli.display import note, note_skipped, print_forecast, showing_progress
from inflowd.cli.file_options import with_file_options
from inflowd.cli.outside import Ahead, note_unused, print_weather_effect, with_ahead
from inflowd.cli.periods import Periods, WeekStarts, print_periods, weekday_option
from inflowd.cli.report import write_report
from inflowd.clock import stamp, system_clock
from inflowd.errors import InputError
from inflowd.exports.spreadsheet import check_outputs, write_csv
from inflowd.formats import ReadOptions, read_file
from inflowd.issuing.screening import flag_notes, without_strays
from inflowd.issuing.standalone import (
    forecast_record,
    objections,
    require_models,
    rules_for,
    usable_record,
)
from inflowd.page.language import language_named
from inflowd_models.forecast.rows import to_frame
from inflowd_models.maths.arrays import to_date
from inflowd_models.record import analysis
from inflowd_models.record.inputs import LONGEST_HORIZON, Rules
from inflowd_models.record.record import Record
from inflowd_models.record.variables import DISCHARGE
from inflowd_models.water.periods import Planning

Horizon = Annotated[int, typer.Option(min=1, max=LONGEST_HORIZON, help="Days ahead.")]
Models = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Write these models' rows, rather than the official ones."),
]
SteadyFlows = Annotated[
    bool, typer.Option("--steady-flows", help="A flow that stays the same is no frozen sensor.")
]
Pretrained = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="Weights from `inflowd pretrain`, for those shipped."),
]
Report = Annotated[Path | None, typer.Option(help="Also write a report to this HTML file.")]
ReportLanguage = Annotated[
    str, typer.Option("--language", "--lang", metavar="en|pt-BR", help="The report's language.")
]


def record_in(file: Path, options: ReadOptions, steady_flows: bool = False) -> Record:
    table = read_file(file, options)
    for sentence in table.notes:
        note(sentence)
    if DISCHARGE not in table.frame:
        raise InputError(
            f"{file} holds {' and '.join(table.frame.columns)} but no discharge. "
            "Name its column with --column, or give a file that has one."
        )
    readings, notes = without_strays(table.frame, system_clock().date())
    record = usable_record(readings, file, steady_flows)
    for sentence in (*notes, *flag_notes(record)):
        note(sentence)
    return record


def stamped(rows: pd.DataFrame, origin: str) -> pd.DataFrame:
    """With the columns of the database's table, in its order."""
    whole = rows.assign(origin=origin, created_at=stamp(system_clock()))
    return whole[sorted(whole.columns, key=lambda name: name == "mean")]


@with_file_options
def forecast(
    file: InputFile,
    out: Annotated[Path | None, typer.Option(help="Also write the forecast to this CSV.")] = None,
    models: Models = None,
    horizon: Horizon = Rules.horizon,
    report: Report = None,
    language: ReportLanguage = "en",
    periods: Periods = None,
    scenarios: Annotated[
        Path | None, typer.Option(help="Also write equally likely traces to this CSV.")
    ] = None,
    week_starts: WeekStarts = Planning.week_starts,
    steady_flows: SteadyFlows = False,
    ahead: Ahead = None,
    pretrained: Pretrained = None,
    *,
    options: ReadOptions,
) -> None:
    """Train on a file and forecast from its last day."""
    names, words = model_list(models), language_named(language)
    weekday, rules = weekday_option(week_starts), rules_for(horizon, pretrained)
    for source in (file, *(ahead or ())):
        check_outputs(source, out, report, periods, scenarios)
    record = with_ahead(record_in(file, options, steady_flows), ahead)
    with showing_progress("Fitting") as progress:
        made = forecast_record(file.stem, record, rules, names, progress)
    made = replace(made, week_starts=weekday)
    note_skipped(made.bundle)
    require_models(made.bundle, names, file)
    for sentence in objections(made.forecasts, names):
        note(sentence)
    rows = to_frame(made.forecasts, file.stem, names)
    issued, last = to_date(made.bundle.trained_through), to_date(made.forecasts.anchors[0])
    print(f"Forecast of {issued}, from readings to {last}:")
    print_forecast(rows.to_dict("records"))
    note_unused(made.forecasts, rows["fallback_reason"])
    print_weather_effect(made.forecasts)
    print_chart(record, made.bundle.trained_through, made.forecasts.quantiles[0])
    print_periods(made.periods)
    if out:
        write_csv(stamped(rows, "live"), out)
    if periods:
        write_csv(made.periods, periods)
    if scenarios:
        write_csv(made.scenarios, scenarios)
    if report:
        from inflowd.page.documents import forecast_document

        write_report(report, forecast_document(made, words, system_clock()))
    note(f"To see how far this can be trusted, run `inflowd hindcast {file} --out hindcast.csv`.")


@with_file_options
def analyze(file: InputFile, *, options: ReadOptions) -> None:
    """Find a river's period, and the lag and window of its second series."""
    found = analysis.analyze(record_in(file, options))
    print(f"Period: {found.period:.0f} days" if found.period else "Period: none found")
    if found.lag is not None:
        correlation = found.correlations[found.lag]
        days = "day" if found.lag == 1 else "days"
        between = f"between {found.series} and later discharge"
        print(f"Lag: {found.lag} {days} (r = {correlation:.2f} {between})")
    if found.objection:
        print(f"The lag rule does not apply: {found.objection}.")
        print(f"The configured horizon and the default window of {found.window} days are kept.")
    else:
        print(f"Window: {found.window} days (where the correlation is back at its same-day value)")
