"""`inflowd read`: show what a file is understood to hold."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.file_options import with_file_options
from inflowd.formats import ReadOptions, Table, read_file
from inflowd.formats.faults import counted
from inflowd_models.record.variables import DISCHARGE, unit_of


@with_file_options
def read(
    file: Annotated[Path, typer.Argument(help="A CSV, a workbook or an agency's export.")],
    *,
    options: ReadOptions,
) -> None:
    """Print the daily values in a file as CSV, and how they were understood."""
    table = read_file(file, options)
    for sentence in (_summary(file, table), *table.notes):
        print(sentence, file=sys.stderr)
    if DISCHARGE not in table.frame:
        print("It holds no discharge, so it cannot be forecast from alone.", file=sys.stderr)
    sys.stdout.write(table.frame.to_csv(float_format="%.10g", lineterminator="\n"))


def _summary(file: Path, table: Table) -> str:
    days = table.frame.index
    found = ", ".join(
        f"{counted(int(values.count()), 'day')} of {variable} ({unit_of(str(variable))})"
        for variable, values in table.frame.items()
    )
    return f"{file}: {table.format}, {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, {found}."
