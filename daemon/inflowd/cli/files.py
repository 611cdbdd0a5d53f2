"""The commands that work on one file, with no config: `forecast` and `analyze`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

from inflowd.cli.common import InputFile, model_list
from inflowd.cli.display import note, note_skipped, print_forecast, showing_progress
from inflowd.cli.file_options import with_file_options
from inflowd.clock import stamp, system_clock
from inflowd.errors import InputError
from inflowd.formats import ReadOptions, read_file
from inflowd.spreadsheet import check_writable, write_csv
from inflowd_models import analysis, forecasting
from inflowd_models.arrays import to_date
from inflowd_models.bundle import Bundle
from inflowd_models.fitting import fit_bundle, has_readings, needed_for
from inflowd_models.inputs import LONGEST_HORIZON, Rules
from inflowd_models.record import Record, make_record
from inflowd_models.rows import to_frame
from inflowd_models.variables import DISCHARGE

Horizon = Annotated[int, typer.Option(min=1, max=LONGEST_HORIZON, help="Days ahead.")]
Models = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Write these models' rows, rather than the official ones."),
]


def record_in(file: Path, options: ReadOptions) -> Record:
    table = read_file(file, options)
    for sentence in table.notes:
        note(sentence)
    if DISCHARGE not in table.frame:
        raise InputError(
            f"{file} holds {' and '.join(table.frame.columns)} but no discharge. "
            "Name its column with --column, or give a file that has one."
        )
    record = make_record(table.frame)
    if not has_readings(record, record.last_day):
        raise InputError(f"{file} has no usable discharge: each value is missing or impossible.")
    return record


def check_fitted(bundle: Bundle, names: list[str] | None, file: Path) -> None:
    note_skipped(bundle)
    if names and not bundle.models.keys() & names:
        raise InputError(f"{file}: none of {', '.join(names)} could be fitted. Name other models.")


def stamped(rows: pd.DataFrame, origin: str) -> pd.DataFrame:
    return rows.assign(origin=origin, created_at=stamp(system_clock()))


@with_file_options
def forecast(
    file: InputFile,
    out: Annotated[Path | None, typer.Option(help="Also write the forecast to this CSV.")] = None,
    models: Models = None,
    horizon: Horizon = Rules.horizon,
    *,
    options: ReadOptions,
) -> None:
    """Train on a file and forecast from its last day."""
    names = model_list(models)
    if out:
        check_writable(out, file)
    record, rules = record_in(file, options), Rules(horizon=horizon)
    with showing_progress("Fitting") as progress:
        bundle = fit_bundle(record, rules, needed_for(names), progress=progress)
    check_fitted(bundle, names, file)
    made = forecasting.forecast(bundle, record, np.array([bundle.trained_through]), rules)
    rows = to_frame(made, file.stem, names)
    for name in names or ():
        if name in made.outputs and not made.outputs[name].usable.any():
            note(f"{name} gave no forecast: {made.outputs[name].objection[0]}.")
    issued, last = to_date(bundle.trained_through), to_date(made.anchors[0])
    print(f"Forecast of {issued}, from readings to {last}:")
    print_forecast(rows.to_dict("records"))
    if out:
        write_csv(stamped(rows, "live"), out)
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
