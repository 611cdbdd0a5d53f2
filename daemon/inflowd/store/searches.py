"""Searches and their trials."""

import json
import math
import sqlite3
from collections.abc import Iterable
from datetime import date

from inflowd.store.database import Connection
from inflowd_models.fitting.search.choosing import Choice
from inflowd_models.fitting.search.grids import GRIDS, Settings
from inflowd_models.fitting.search.trials import Trial


def settings_text(settings: Settings) -> str:
    return json.dumps(settings, sort_keys=True)


def searches_of(connection: Connection, station: str, seed: int) -> list[sqlite3.Row]:
    query = "SELECT * FROM searches WHERE station = ? AND seed = ? ORDER BY id DESC"
    return connection.execute(query, (station, seed)).fetchall()


def start_search(
    connection: Connection, station: str, through: date, seed: int, fingerprint: str, now: str
) -> int:
    (search,) = connection.execute(
        "INSERT INTO searches (station, through, seed, fingerprint, started_at) "
        "VALUES (?, ?, ?, ?, ?) RETURNING id",
        (station, through.isoformat(), seed, fingerprint, now),
    ).fetchall()
    return int(search["id"])


def save_trials(connection: Connection, search: int, trials: Iterable[Trial]) -> None:
    """Call in a transaction. A run that diverged has no score."""
    connection.executemany(
        "INSERT OR REPLACE INTO search_trials VALUES (?, ?, ?, ?, ?, ?, ?, 0)",
        [
            (
                search,
                own.model,
                settings_text(own.settings),
                own.repeat,
                own.size,
                own.score,
                own.epochs,
            )
            for own in trials
        ],
    )


def load_trials(connection: Connection, search: int) -> list[Trial]:
    query = (
        "SELECT model, settings, repeat, size, score, epochs FROM search_trials WHERE search = ?"
    )
    return [
        Trial(
            model, json.loads(settings), repeat, size, math.nan if score is None else score, epochs
        )
        for model, settings, repeat, size, score, epochs in connection.execute(query, (search,))
    ]


def finish_search(connection: Connection, search: int, choices: Iterable[Choice], now: str) -> None:
    """Call in a transaction."""
    connection.executemany(
        "UPDATE search_trials SET is_chosen = (settings = ?) WHERE search = ? AND model = ?",
        [(settings_text(choice.settings), search, choice.model) for choice in choices],
    )
    connection.execute("UPDATE searches SET finished_at = ? WHERE id = ?", (now, search))


def chosen_settings(connection: Connection, station: str, through: date) -> dict[str, Settings]:
    """Each model's settings from its last search that saw nothing after the day."""
    rows = connection.execute(
        "SELECT model, settings FROM searches JOIN search_trials ON search = id "
        "WHERE station = ? AND through <= ? AND is_chosen ORDER BY finished_at, id",
        (station, through.isoformat()),
    )
    return {model: json.loads(settings) for model, settings in rows if model in GRIDS}
