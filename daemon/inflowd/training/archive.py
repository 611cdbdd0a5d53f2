"""A bundle as one zip file, for carrying models to a server that cannot train them."""

import io
import json
import re
import tempfile
import zipfile
import zlib
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from inflowd.errors import InputError
from inflowd.store.models import sound_bundle
from inflowd_models.evaluation.contest import relative_loss
from inflowd_models.forecast.bundle import MANIFEST, BadBundle, Bundle, bundle_files
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import to_date
from inflowd_models.record.inputs import LOOKBACK, Rules
from inflowd_models.record.record import make_record
from inflowd_models.record.simulation import simulated_river

STATION_FILE = "station.txt"
MOST_BYTES = 200_000_000
PLAIN_NAME = re.compile(r"\w[\w.-]{0,99}", re.ASCII)
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def pack(bundle: Bundle, station: str) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, data in (bundle_files(bundle) | {STATION_FILE: station.encode()}).items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def unpack(path: Path, today: date) -> tuple[Bundle, str | None]:
    """A bundle that is whole and runs here, and the station that it was trained for."""
    try:
        files = _members(path)
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                (Path(folder) / name).write_bytes(content)
            bundle = sound_bundle(Path(folder))
        _check_names(files[MANIFEST], bundle)
        _try_out(bundle, today)
    except BadBundle as fault:
        fix = "" if "upgrade" in str(fault) else " Write it again with `inflowd models export`."
        raise InputError(f"{path} was not imported: {fault}.{fix}") from None
    return bundle, files.get(STATION_FILE, b"").decode(errors="replace") or None


def _members(path: Path) -> dict[str, bytes]:
    if not path.is_file():
        raise InputError(f"there is no file {path}. Give one that `inflowd models export` wrote.")
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                entries = archive.infolist()
                for entry in entries:
                    _check_name(entry.filename)
                if len(entries) > 1000 or sum(entry.file_size for entry in entries) > MOST_BYTES:
                    raise BadBundle("it unpacks to more than any bundle could")
                files = {entry.filename: archive.read(entry) for entry in entries}
        except UNREADABLE as error:
            cause = "wrong checksum" if "CRC" in str(error) else error
            raise BadBundle(f"it is damaged, or is not a zip file ({cause})") from error
    if MANIFEST not in files:
        raise BadBundle(f"it has no {MANIFEST}")
    return files


def _check_name(name: str) -> None:
    if not PLAIN_NAME.fullmatch(name):
        raise BadBundle(f"it names a path outside its own folder, {name!r}")


def _check_names(manifest: bytes, bundle: Bundle) -> None:
    """Loading leaves out a model that it does not know, but an import is whole or nothing."""
    for name in json.loads(manifest)["bundle"]["models"]:
        _check_name(name)
        if name not in bundle.models:
            raise BadBundle(f"it has a model, {name}, that this release lacks; upgrade inflowd")


def _try_out(bundle: Bundle, today: date) -> None:
    """A sound checksum says only that it arrived as it was sent."""
    through = to_date(bundle.trained_through)
    if (through - today).days > 1:
        raise BadBundle(f"it claims to be trained through {through}, which is still to come")
    try:
        river = simulated_river(through, LOOKBACK)
        for fitted in bundle.models.values():
            river = river.assign(
                **dict.fromkeys(fitted.needs.keys() - set(river), river["turbidity"])
            )
        rules = Rules(horizon=len(bundle.ranking))
        made = forecast(bundle, make_record(river), np.array([bundle.trained_through]), rules)
        relative_loss(bundle, rules)
    except Exception as error:
        raise BadBundle(f"it cannot make a forecast ({type(error).__name__}: {error})") from error
    for name, output in made.outputs.items():
        if str(output.objection[0]).startswith("LiteRT"):
            raise BadBundle(f"{name}: {output.objection[0]}")
    for name, fitted in bundle.all_models.items():
        # A copy works its version out afresh.
        if replace(fitted).version != fitted.version:
            raise BadBundle(f"its model {name} has been edited since it was trained")
