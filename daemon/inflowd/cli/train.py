"""`inflowd train`."""

from datetime import date
from typing import Annotated

import numpy as np
import typer

from inflowd.cli.common import (
    DEFAULT_CONFIG,
    ConfigPath,
    StationId,
    date_option,
    model_list,
    stations_of,
)
from inflowd.cli.display import note, note_skipped, number, print_table, showing_progress
from inflowd.clock import issue_date_at, system_clock
from inflowd.config import load_config
from inflowd.errors import InflowdError
from inflowd.fetching import fetch_station
from inflowd.store.database import open_database
from inflowd.training import INSTALL_HINT, train_station
from inflowd_models.arrays import to_date
from inflowd_models.bundle import Bundle
from inflowd_models.fitting import can_train_networks
from inflowd_models.registry import BLEND, METHODS, MODEL_NAMES


def train(
    station: StationId = None,
    through: Annotated[date | None, date_option("Use no reading after this day.")] = None,
    models: Annotated[
        str | None, typer.Option(metavar="A,B", help="Fit only these, and the three references.")
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Fit a station's models on its readings, and put them into service."""
    config = load_config(config_path)
    stations, names = stations_of(config, station), model_list(models) or MODEL_NAMES
    networks = [name for name in names if name in METHODS and METHODS[name].is_network]
    if networks and not can_train_networks():
        raise InflowdError(
            f"training the networks needs TensorFlow. {INSTALL_HINT}. "
            "To train without them, add `--models linear_anomaly,blend`."
        )
    failed = []
    with open_database(config.state) as connection:
        for own in stations:
            now = system_clock()
            last = min(through or date.max, issue_date_at(now, own.zone))
            try:
                fetch_station(connection, config, own, last, now)
                with showing_progress(f"Training {own.id}") as progress:
                    bundle = train_station(connection, config, own, last, names, now, progress)
                print_bundle(own.id, bundle)
            except InflowdError as error:
                note(f"{own.id}: {error}")
                failed.append(own.id)
    if failed:
        raise InflowdError(f"no model for {', '.join(failed)}; the lines above say why.")


def print_bundle(station: str, bundle: Bundle) -> None:
    note_skipped(bundle)
    print(
        f"{station}: version {bundle.version}, fitted on {bundle.reading_count:,} days from "
        f"{to_date(bundle.trained_from)} to {to_date(bundle.trained_through)}."
    )
    if "damped_anomaly" not in bundle.validation:
        return
    reference = np.array(bundle.validation["damped_anomaly"]) + 1e-12
    leads = sorted({1, min(7, len(reference)), len(reference)})
    weights = bundle.models[BLEND].parameters["weights"] if BLEND in bundle.models else {}
    rows = []
    for name in bundle.ranking[0]:
        losses = np.full(len(reference), np.nan)
        losses[: len(bundle.validation[name])] = bundle.validation[name]
        skill = 1 - losses / reference
        figures = [*(skill[lead - 1] for lead in leads), skill.mean()]
        share = f"{np.mean(weights[name]):.0%}" if name in weights else ""
        rows.append([name, *(number(round(value, 2) + 0.0, "+.2f") for value in figures), share])
    print("Cross-validated skill against damped_anomaly (a hindcast is the stricter test):")
    print_table(["model", *(f"lead {lead}" for lead in leads), "all", "in blend"], rows)
