"""The `pretrain` command."""

import os
from pathlib import Path
from typing import Annotated

import typer

from inflowd.cli.display import note, print_table, showing_progress
from inflowd.cli.file_options import with_file_options
from inflowd.errors import InputError
from inflowd.formats import ReadOptions
from inflowd.training.pretraining import make_weights, rivers_in
from inflowd_models.pretraining.ensemble import MOST_EXAMPLES


@with_file_options
def pretrain(
    folder: Annotated[Path, typer.Argument(help="A folder with a file for each river.")],
    out: Annotated[Path, typer.Option(help="The folder to write the weights to.")],
    examples: Annotated[
        int, typer.Option(min=10_000, help="The most examples to learn from.")
    ] = MOST_EXAMPLES,
    seed: Annotated[int, typer.Option(min=0, help="The seed of every random draw.")] = 0,
    *,
    options: ReadOptions,
) -> None:
    """Train the network of the model `pretrained` afresh, on many rivers."""
    nearest = next(path for path in (out, *out.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write to {out}. Name a folder that can be written.")
    with showing_progress("Pretraining") as progress:
        rivers = rivers_in(folder, options, progress, note)
        card = make_weights(rivers, out, examples, seed, progress)
    print(f"Trained on {card['examples']:,} examples from {len(rivers):,} rivers.")
    if card["validation"]:
        print("Skill over damped anomaly, on basins that a trial network never saw:")
        print_table(
            ["group", "rivers", "skill", "from flow alone", "shipped weights"],
            (
                [group or "all", own["rivers"], *(f"{own[key]:.3f}" for key in list(own)[1:])]
                for group, own in card["validation"].items()
            ),
        )
        print("The shipped weights may have seen these rivers. If not, use yours only if they win.")
    else:
        print("There are too few separate basins to hold any out, so its skill is not known.")
    note(f'To use them, give --pretrained {out}, or set forecast.pretrained = "{out}" and train.')
