"""Making a set of pretrained weights from a folder of river files."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inflowd.errors import InflowdError, InputError
from inflowd.formats import ReadOptions, read_file
from inflowd.formats.conversion import ASSUMED
from inflowd.formats.faults import listing
from inflowd_models.fitting.bundles import Progress
from inflowd_models.maths.arrays import YEAR
from inflowd_models.methods.model import CannotFit
from inflowd_models.methods.pretrained.serving import history
from inflowd_models.methods.pretrained.weather import weather_parameters
from inflowd_models.methods.pretrained.weights import CARD, NETWORK
from inflowd_models.pretraining.ensemble import pretrain
from inflowd_models.pretraining.rivers import River
from inflowd_models.record.record import make_record
from inflowd_models.record.variables import DISCHARGE

FEWEST_DAYS = 3 * YEAR
FEWEST_RIVERS = 5


def _river(path: Path, folder: Path, frame: pd.DataFrame) -> River:
    record = make_record(frame) if DISCHARGE in frame else None
    flow = record.trusted() if record else np.zeros(0)
    if record is None or np.isfinite(flow).sum() < FEWEST_DAYS or not np.nanmean(flow) > 0:
        raise InputError(f"{path} has under {FEWEST_DAYS:,} days of usable discharge.")
    last = int(record.days[np.isfinite(flow)][-1])
    first, series = history(record, last, weather_parameters(record), len(record))
    *group, name = path.relative_to(folder).parts
    return River(name.partition(".")[0], "/".join(group), first, series)


def rivers_in(
    folder: Path, options: ReadOptions, progress: Progress, note: Callable[[str], None]
) -> list[River]:
    """Each file is a river and each subfolder a group. A file that will not do is left out."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Name one that has a file for each river.")
    paths = sorted(
        path
        for path in folder.rglob("*")
        if path.is_file()
        and path.name not in (CARD, NETWORK)
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )
    rivers = []
    assumed: dict[str, list[str]] = defaultdict(list)
    for done, path in enumerate(paths):
        progress("reading", done, len(paths))
        try:
            table = read_file(path, options)
            rivers.append(_river(path, folder, table.frame))
        except InputError as error:
            note(f"Left out: {error}")
        else:
            for sentence in (each for each in table.notes if ASSUMED in each):
                assumed[sentence].append(path.name)
    for sentence, files in assumed.items():
        note(f"{listing(files, most=3)}: {sentence}")
    if len(rivers) < FEWEST_RIVERS:
        raise InputError(
            f"{folder} has {len(rivers)} usable rivers, and pretraining needs at least "
            f"{FEWEST_RIVERS}. For one station, `inflowd train` tunes the shipped network."
        )
    return rivers


def make_weights(
    rivers: list[River], out: Path, examples: int, seed: int, progress: Progress
) -> dict[str, Any]:
    """Write them into `out`, and give their card."""
    try:
        files, card = pretrain(rivers, examples, seed, progress)
    except CannotFit as error:
        raise InputError(f"{error}. Add longer or more complete records.") from None
    try:
        out.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (out / f".{name}.part").write_bytes(content)
        for name in files:
            (out / f".{name}.part").replace(out / name)
    except OSError as error:
        raise InflowdError(
            f"cannot write {out}: {error.strerror}. Check its space and owner."
        ) from error
    return card
