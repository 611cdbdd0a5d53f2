"""Tables, progress and notes on the terminal."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from inflowd.training.extras import install_hint
from inflowd_models.fitting.bundles import Progress
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.methods.model import NO_TENSORFLOW


def note(text: str) -> None:
    print(text, file=sys.stderr)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Plain columns that are never cut short. The first `left` are text; the rest are numbers."""
    lines = [list(headings), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[index]) for line in lines) for index in range(len(headings))]
    for line in lines:
        cells = (
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())


def number(value: float, pattern: str) -> str:
    # The z option prints a value that rounds to zero with no minus sign.
    return format(value, pattern.replace("+", "+z")) if math.isfinite(value) else "–"


def flow(value: float) -> str:
    """Three figures at least, which is more than any gauge can promise."""
    return number(
        value,
        ",.0f"
        if value >= 100
        else ".1f"
        if value >= 10
        else ".2f"
        if value >= 0.1 or not value
        else ".2g",
    )


def print_forecast(rows: Sequence[Mapping[Any, Any]]) -> None:
    print_table(
        ["date", "model", "lead", "m³/s", "50% band", "90% band"],
        (
            [
                *(row[key] for key in ("target_date", "model", "lead_days")),
                flow(row["q50"]),
                f"{flow(row['q25'])} – {flow(row['q75'])}",
                f"{flow(row['q05'])} – {flow(row['q95'])}",
            ]
            for row in rows
        ),
        left=2,
    )
    for reason in dict.fromkeys(row["fallback_reason"] for row in rows):
        if isinstance(reason, str):
            print(f"Fallback: {reason}.")


def note_skipped(bundle: Bundle) -> None:
    for reason in dict.fromkeys(bundle.skipped.values()):
        names = ", ".join(name for name, own in bundle.skipped.items() if own == reason)
        if reason == NO_TENSORFLOW:
            note(f"TensorFlow is not installed, so the other models answer, without {names}.")
            note(f"{install_hint('train')}.")
        else:
            note(f"Not fitted: {names} ({reason}).")


@contextmanager
def showing_progress(title: str) -> Iterator[Progress]:
    """A bar on a terminal; elsewhere a line for each step, but no more than ten or so."""
    if not sys.stderr.isatty():

        def print_step(step: str, done: int, total: int) -> None:
            if done % max(total // 10, 1) == 0:
                note(f"{title}: {step} ({min(done + 1, total)} of {total})")

        yield print_step
        return

    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda step, done, total: bar.update(
            task, description=f"{title}: {step}", completed=done, total=total
        )
