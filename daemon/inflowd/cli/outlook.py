"""`inflowd outlook`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from inflowd.cli.common import DEFAULT_CONFIG, ConfigPath, StationId, stations_of
from inflowd.cli.display import flow, note, number, print_table
from inflowd.cli.file_options import with_file_options
from inflowd.cli.files import record_in, stamped
from inflowd.config import load_config
from inflowd.errors import InputError
from inflowd.exports.spreadsheet import check_writable, write_csv
from inflowd.formats import ReadOptions
from inflowd.monitoring.outlook_scores import outlook_scores
from inflowd.page.outlook_summary import describe_outlook
from inflowd.readings.monthly_files import read_monthly
from inflowd.store.database import Connection, read_database
from inflowd.store.outlooks import latest_outlook
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.outlook.forecasting import COLUMNS, issue, to_rows
from inflowd_models.outlook.methods import CLIMATOLOGY
from inflowd_models.outlook.months import Months, monthly_means

BANDS = (("q25", "q75"), ("q05", "q95"))


@with_file_options
def outlook(
    file: Annotated[
        Path | None, typer.Argument(help="Train on this file instead, with no config.")
    ] = None,
    monthly: Annotated[
        bool, typer.Option("--monthly", help="The file holds monthly means.")
    ] = False,
    station: StationId = None,
    out: Annotated[Path | None, typer.Option(help="Also write the outlook to this CSV.")] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
    *,
    options: ReadOptions,
) -> None:
    """Show the twelve-month outlook, and how the earlier ones turned out."""
    if file is None and (monthly or options != ReadOptions()):
        raise InputError("those flags describe a file. Name one, as in `inflowd outlook FILE`.")
    if file is not None and station is not None:
        raise InputError("give a file to train on, or --station for a stored outlook, not both.")
    if out:
        check_writable(out, file or config_path)
    if file is not None:
        rows = _from_file(file, monthly, options)
    else:
        config, stored = load_config(config_path), []
        with read_database(config.state) as connection:
            for own in stations_of(config, station):
                stored += _from_database(connection, own.id)
        rows = pd.DataFrame(stored, columns=[*COLUMNS, "origin", "created_at"])
    if out:
        write_csv(rows, out)


def _from_file(file: Path, monthly: bool, options: ReadOptions) -> pd.DataFrame:
    if monthly:
        means, notes = read_monthly(file, options)
        for sentence in notes:
            note(sentence)
    else:
        record = record_in(file, options)
        means = monthly_means(record, record.last_day)
    series = Months.of(means)
    fitted = fit_outlook(series)
    if not fitted.models:
        hint = "" if monthly else " If its rows are monthly means, add --monthly."
        raise InputError(f"{file} gives no outlook: {fitted.skipped[CLIMATOLOGY]}.{hint}")
    print(*describe_outlook(fitted), sep="\n")
    made = issue(fitted, series, fitted.last_month)
    rows = pd.DataFrame(to_rows(made, fitted, file.stem), columns=COLUMNS)
    official = rows[rows["is_official"] == 1]
    _print_outlook(official.to_dict("records"))
    return stamped(official, "live")


def _from_database(connection: Connection, station: str) -> list[dict[str, Any]]:
    rows = [dict(row) for row in latest_outlook(connection, station)]
    if not rows:
        print(
            f"{station}: no outlook yet. `inflowd run` issues one once there are three years of "
            "monthly means, from the daily record or from `inflowd import --monthly`."
        )
        return []
    _print_outlook(rows)
    if scores := outlook_scores(connection, station):
        print(f"Earlier outlooks, with skill against {CLIMATOLOGY} on the same months:")
        print_table(
            ["model", "leads", "verified", "mean error, m³/s", "skill", "in 90% band"],
            (
                [
                    *(own.model, own.leads, own.count, flow(own.mae)),
                    *(number(own.skill, "+.2f"), number(own.coverage, ".0%")),
                ]
                for own in scores
            ),
            left=2,
        )
    return rows


def _print_outlook(rows: Sequence[Mapping[Any, Any]]) -> None:
    print(f"{rows[0]['station']}: monthly mean flow, issued at the end of {rows[0]['issue_month']}")
    print_table(
        ["month", "model", "m³/s", "50% band", "90% band"],
        (
            [
                *(row["target_month"], row["model"], flow(row["q50"])),
                *(f"{flow(row[low])} – {flow(row[high])}" for low, high in BANDS),
            ]
            for row in rows
        ),
        left=2,
    )
    for reason in dict.fromkeys(row["fallback_reason"] for row in rows):
        if isinstance(reason, str):
            print(f"Fallback: {reason}.")
