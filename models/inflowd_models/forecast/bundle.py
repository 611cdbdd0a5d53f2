"""A bundle is everything that one training made. On disk it is a manifest and `.tflite` files."""

import hashlib
import json
from base64 import b64decode, b64encode
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from inflowd_models.maths.arrays import day_number, to_date
from inflowd_models.methods.model import Fitted
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.outlook.methods import MONTHLY_METHODS, Outlook
from inflowd_models.record.revision import Summary
from inflowd_models.water.scenarios import packed, unpacked

FORMAT_VERSION = 2
MANIFEST = "manifest.json"


class BadBundle(Exception):
    """A stored bundle cannot be used. The message says why."""


@dataclass(frozen=True)
class Bundle:
    """`validation` is each model's cross-validated pinball loss by lead, on shared days.

    `ranking` lists the models best first for each lead, and `skipped` says why others are absent.
    `expectations` describes the errors to expect, against which drift is judged.
    `outlook` holds the monthly models, if the training was given monthly means.
    `fitted_on` sums up the readings, to show when they have been revised. Format 1 lacks it.
    `error_ranks` are those that scenarios are joined by, packed. Format 1 lacks them too.
    `is_weekly` says that its models expect the weekly cycle to be taken out. Format 1's do not.
    """

    trained_from: int
    trained_through: int
    reading_count: int
    lowest_flow: float
    highest_flow: float
    models: dict[str, Fitted]
    skipped: dict[str, str]
    validation: dict[str, list[float]]
    ranking: list[list[str]]
    expectations: dict[str, Any]
    outlook: Outlook | None = None
    fitted_on: Summary | None = None
    error_ranks: bytes = b""
    is_weekly: bool = False

    @property
    def all_models(self) -> dict[str, Fitted]:
        """The daily and the monthly ones."""
        return self.models | (self.outlook.models if self.outlook else {})

    @cached_property
    def version(self) -> str:
        versions = sorted(fitted.version for fitted in self.all_models.values())
        digest = _checksum(json.dumps([versions, self.ranking]).encode())
        return f"{to_date(self.trained_through):%Y%m%d}-{digest[:8]}"


PLAIN_FIELDS = (
    "reading_count",
    "lowest_flow",
    "highest_flow",
    "skipped",
    "validation",
    "ranking",
    "expectations",
)
DAY_FIELDS = ("trained_from", "trained_through")


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _canonical(content: dict[str, Any]) -> bytes:
    return json.dumps(content, allow_nan=False).encode()


def bundle_files(bundle: Bundle) -> dict[str, bytes]:
    """The files of a bundle's folder, by name."""
    content = {name: getattr(bundle, name) for name in PLAIN_FIELDS}
    content |= {name: to_date(getattr(bundle, name)).isoformat() for name in DAY_FIELDS}
    content |= {"fitted_on": bundle.fitted_on, "is_weekly": bundle.is_weekly}
    content["error_ranks"] = b64encode(bundle.error_ranks).decode()
    content["models"] = _entries(bundle.models)
    if bundle.outlook:
        content["outlook"] = vars(bundle.outlook) | {"models": _entries(bundle.outlook.models)}
    manifest = {
        "format_version": FORMAT_VERSION,
        "sha256": _checksum(_canonical(content)),
        "bundle": content,
    }
    models = bundle.all_models
    networks = {f"{name}.tflite": own.network for name, own in models.items() if own.network}
    return {**networks, MANIFEST: json.dumps(manifest).encode()}


def _entries(models: dict[str, Fitted]) -> dict[str, Any]:
    return {
        name: {
            "version": fitted.version,
            "reach": fitted.reach,
            "needs": fitted.needs,
            "parameters": fitted.parameters,
            "network_sha256": _checksum(fitted.network) if fitted.network else None,
        }
        for name, fitted in models.items()
    }


def load_bundle(folder: Path) -> Bundle:
    """A damaged network marks its own model as faulty; a damaged manifest spoils the bundle."""
    content = _read_manifest(folder / MANIFEST)
    try:
        models = _load_models(folder, MODEL_NAMES, content["models"])
        outlook = None
        if monthly := content.get("outlook"):
            loaded = _load_models(folder, MONTHLY_METHODS, monthly["models"])
            outlook = Outlook(**monthly | {"models": loaded})
        days: dict[str, Any] = {
            name: day_number(date.fromisoformat(content[name])) for name in DAY_FIELDS
        }
        others = {name: content[name] for name in PLAIN_FIELDS}
        others["fitted_on"] = content.get("fitted_on")
        others["is_weekly"] = content.get("is_weekly", False)
        others["error_ranks"] = packed(unpacked(b64decode(content.get("error_ranks", ""))))
        return Bundle(models=models, outlook=outlook, **days, **others)
    except (KeyError, TypeError, ValueError) as error:
        raise BadBundle(f"{MANIFEST} is not a model manifest ({error!r})") from error


def _read_manifest(path: Path) -> Any:
    try:
        text = path.read_bytes()
        manifest = json.loads(text)
        if manifest["format_version"] > FORMAT_VERSION:
            raise BadBundle(
                f"{MANIFEST} has format {manifest['format_version']}, and this inflowd reads "
                f"formats up to {FORMAT_VERSION}; upgrade inflowd"
            )
        # The content is the file's last value, and hashing it in place saves encoding it again.
        is_intact = _checksum(text.partition(b'"bundle": ')[2][:-1]) == manifest["sha256"]
        if not is_intact and _checksum(_canonical(manifest["bundle"])) != manifest["sha256"]:
            raise BadBundle(f"{MANIFEST} is damaged (wrong checksum)")
        return manifest["bundle"]
    except OSError as error:
        raise BadBundle(f"{MANIFEST} cannot be read ({error.strerror})") from error
    except (KeyError, TypeError, ValueError) as error:
        raise BadBundle(f"{MANIFEST} is damaged (not a manifest in JSON)") from error


def _load_models(folder: Path, known: Iterable[str], entries: dict[str, Any]) -> dict[str, Fitted]:
    # A model that a later release added is left out, and the rest still serve.
    return {name: _load_model(folder, name, entries[name]) for name in known if name in entries}


def _load_model(folder: Path, name: str, entry: dict[str, Any]) -> Fitted:
    fitted = Fitted(name, entry["parameters"], entry["reach"], entry["needs"])
    if entry["network_sha256"] is not None:
        path = folder / f"{name}.tflite"
        try:
            network = path.read_bytes()
        except OSError as error:
            return replace(fitted, fault=f"its file {path.name} cannot be read ({error.strerror})")
        if _checksum(network) != entry["network_sha256"]:
            return replace(fitted, fault=f"its file {path.name} is damaged (wrong checksum)")
        fitted = replace(fitted, network=network)
    # Working it out again takes longer than a forecast. Format 1 does not state it.
    if "version" in entry:
        vars(fitted)["version"] = entry["version"]
    return fitted
