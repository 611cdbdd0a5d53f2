"""`inflowd train`."""

import shlex
from collections.abc import Mapping
from datetime import date
from enum import StrEnum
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
from inflowd.config import Config, load_config
from inflowd.errors import InflowdError, InputError
from inflowd.page.outlook_summary import describe_outlook
from inflowd.readings.fetching import fetch_station
from inflowd.store.database import open_database
from inflowd.training.extras import install_hint
from inflowd.training.judging import Verdict
from inflowd.training.run import Request, Result, run_training
from inflowd_models.fitting.search.grids import ANOMALY
from inflowd_models.forecast.bundle import Bundle
from inflowd_models.maths.arrays import to_date
from inflowd_models.methods.model import can_train_networks
from inflowd_models.methods.registry import BLEND, METHODS
from inflowd_models.record.analysis import analyze


class Search(StrEnum):
    QUICK = "quick"
    FULL = "full"


def train(
    station: StationId = None,
    search: Annotated[
        Search,
        typer.Option(
            help="quick uses the sizes of the last search, or else the papers'. full searches "
            "for them, and fits the next-day models too."
        ),
    ] = Search.QUICK,
    through: Annotated[date | None, date_option("Use no reading after this day.")] = None,
    models: Annotated[
        str | None, typer.Option(metavar="A,B", help="Fit only these, and the three references.")
    ] = None,
    force: Annotated[
        bool,
        typer.Option("--force", help="Hold no days back, and serve the result however it scores."),
    ] = False,
    seed: Annotated[
        int,
        typer.Option(min=0, max=2**31 - 1, help="The same seed and readings give the same models."),
    ] = 0,
    workers: Annotated[
        int | None, typer.Option(min=1, max=256, help="The processes of a full search.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run a full search on this Dask cluster.")
    ] = None,
    config_path: ConfigPath = DEFAULT_CONFIG,
) -> None:
    """Fit a station's models, and put them into service unless those there are better."""
    config, is_full = load_config(config_path), search is Search.FULL
    stations = stations_of(config, station)
    names = model_list(models)
    if not is_full and (workers or scheduler):
        raise InputError("--workers and --scheduler are for a full search. Add `--search full`.")
    if workers and scheduler:
        raise InputError("a cluster has its own workers. Give --workers or --scheduler, not both.")
    if not workers:
        workers, scheduler = config.training.workers, scheduler or config.training.scheduler
    networks = [name for name in names or () if name in METHODS and METHODS[name].is_network]
    if networks == names and not can_train_networks():
        raise InflowdError(
            f"training {', '.join(networks)} needs TensorFlow. {install_hint('train')}. "
            "To fit the models that do not, leave out --models."
        )
    failed = []
    with open_database(config.state) as connection:
        for own in stations:
            now = system_clock()
            last = min(through or date.max, issue_date_at(now, own.zone))
            request = Request(last, names, "manual", is_full, seed, workers, scheduler, force)
            try:
                fetch_station(connection, config, own, last, now)
                with showing_progress(f"Training {own.id}") as progress:
                    result = run_training(connection, config, own, request, now, progress)
            except InputError:
                raise
            except InflowdError as error:
                note(f"{own.id}: {error}")
                failed.append(own.id)
            else:
                _print_result(config, own.id, result, is_full)
    if failed:
        raise InflowdError(f"no model for {', '.join(failed)}; the lines above say why.")


def _print_result(config: Config, station: str, result: Result, is_full: bool) -> None:
    if result.choices:
        _print_search(station, result)
    elif is_full:
        note(f"{station}: none of the networks can be fitted, so there was nothing to search.")
    elif result.searched:
        print(f"{station}: {', '.join(result.searched)} as the last search chose.")
    print_bundle(station, result.bundle)
    print_verdict(config, station, result.bundle.version, result.verdict)
    if result.verdict.contest and result.verdict.decision == "promoted":
        print("Those days were held back for the trial. To fit on them too, add --force.")


def _print_search(station: str, result: Result) -> None:
    found = analyze(result.record)
    period = f"{found.period:.0f} days" if found.period else "not found"
    lag = found.objection or f"{found.series} leads discharge by {found.lag} days"
    print(f"{station}: the period is {period}; {lag}; the window is {found.window} days.")
    print("The smallest network within one standard error of the best:")
    print_table(
        ["model", "chosen", "score", "trials", "its mean", "best mean", "standard error"],
        (
            [
                choice.model,
                settings_in_words(choice.settings),
                "pinball, m³/s" if choice.model == ANOMALY else "MAPE, %",
                choice.trials,
                *(f"{value:.4g}" for value in (choice.score, choice.best)),
                f"{choice.standard_error:.2g}",
            ]
            for choice in result.choices
        ),
        left=3,
    )


def settings_in_words(settings: Mapping[str, float]) -> str:
    # A perceptron has no filters, and so no kernel or pool.
    shown = {"hidden": settings["hidden"]} if settings.get("filters") == 0 else settings
    return ", ".join(f"{name} {value:g}" for name, value in shown.items())


def print_verdict(config: Config, station: str, version: str, verdict: Verdict) -> None:
    heading = {
        "promoted": "is now in service",
        "refused": "was refused, and the version in service stays",
        "pending": "is waiting for approval",
        "historic": "is stored, and the version in service stays",
        "unchanged": "stays in service",
    }[verdict.decision]
    print(f"{station}: {version} {heading}. {verdict.reason}")
    if verdict.decision not in ("promoted", "unchanged"):
        command = ["inflowd", "models", "promote", version]
        command += ["--station", station] if len(config.stations) > 1 else []
        command += (
            ["--config", str(config.path)] if config.path != DEFAULT_CONFIG.absolute() else []
        )
        purpose = "approve it" if verdict.decision == "pending" else "serve it all the same"
        print(f"To {purpose}: {shlex.join(command)}")


def print_bundle(station: str, bundle: Bundle) -> None:
    note_skipped(bundle)
    print(
        f"{station}: version {bundle.version}, fitted on {bundle.reading_count:,} days from "
        f"{to_date(bundle.trained_from)} to {to_date(bundle.trained_through)}."
    )
    if "damped_anomaly" in bundle.validation:
        _print_skill(bundle)
    for line in describe_outlook(bundle.outlook):
        print(line)


def _print_skill(bundle: Bundle) -> None:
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
