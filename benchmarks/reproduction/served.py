"""The outlook and the next-day models as inflowd serves them, on the last 30% of each record."""

from collections.abc import Iterator

import numpy as np

from inflowd_models.evaluation.hindcast import TRAINING_SHARE, first_test_day
from inflowd_models.evaluation.next_day_scores import next_day_scores
from inflowd_models.fitting.outlook import fit_outlook
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import MEDIAN
from inflowd_models.maths.scores import coverage, pinball_losses
from inflowd_models.methods.registry import BLEND, NEXT_DAY_MODELS
from inflowd_models.outlook.forecasting import issue
from inflowd_models.outlook.methods import ARIMA, CLIMATOLOGY, LEADS, MLP
from inflowd_models.outlook.months import Months, monthly_means
from inflowd_models.record.inputs import Rules
from reproduction.common import TITLES, Rivers, print_table, skill_by_lead
from reproduction.monthly import PLANTS


def _monthly_series(rivers: Rivers) -> Iterator[tuple[str, Months]]:
    plants = {plant: row[0] for plant, row in PLANTS.items()} | {"santo_antonio": "Santo Antônio"}
    for plant, title in plants.items():
        yield f"{title}, monthly", rivers.months(plant)
    for river, title in TITLES.items():
        record = rivers.record(river)
        yield title, Months.of(monthly_means(record, record.last_day))


def outlook_table(rivers: Rivers) -> None:
    def rows() -> Iterator[list[object]]:
        for title, series in _monthly_series(rivers):
            months = series.numbers[int(TRAINING_SHARE * len(series.flows)) - 1 : -1]
            outlook = fit_outlook(series.through(months[0]))
            made = [issue(outlook, series, month) for month in months]
            observed = series.at(months[:, None] + np.arange(1, LEADS + 1))
            quantiles = {n: np.array([own.quantiles[n] for own in made]) for n in outlook.models}
            losses = {name: pinball_losses(observed, own) for name, own in quantiles.items()}
            cells = []
            for name in (ARIMA, MLP):
                if name not in losses:
                    cells.append("too short")
                    continue
                skill = skill_by_lead(losses[name], losses[CLIMATOLOGY])
                cells.append(f"{skill[0]:+.2f} / {skill[2]:+.2f} / {skill.mean():+.2f}")
            first = outlook.ranking[0]
            inside = f"{coverage(observed, quantiles[first]):.0%}"
            yield [title, outlook.month_count // 12, *cells, first, inside]

    print(f"Skill against {CLIMATOLOGY} at one month / three / all twelve.\n")
    print_table(["Series", "Years fitted", ARIMA, MLP, "Official", "In its 90% band"], rows())


def next_day_table(rivers: Rivers) -> None:
    names, indices = (*NEXT_DAY_MODELS, BLEND), []

    def rows() -> Iterator[list[str]]:
        for river, title in TITLES.items():
            record, bundle = rivers.record(river), rivers.bundle(river)
            days = np.arange(first_test_day(record), record.last_day)
            outputs = forecast(bundle, record, days, Rules()).outputs
            made = {name: output.quantiles[:, :1] for name, output in outputs.items()}
            shared = np.all([outputs[n].usable[:, 0] for n in names if n in outputs], axis=0)
            observed = np.where(shared, record.truth(days + 1), np.nan)[:, None]
            reference = pinball_losses(observed, made["damped_anomaly"])
            skills = {
                name: skill_by_lead(pinball_losses(observed, own), reference)[0]
                for name, own in made.items()
            }
            index = {
                name: next_day_scores(observed[:, 0], own[:, 0, MEDIAN], record.truth(days))["PI"]
                for name, own in made.items()
            }
            indices.append([title, *(f"{index[n]:.2f}" if n in index else "" for n in names)])
            first = bundle.ranking[0][0]
            cells = [f"{skills[name]:+.2f}" if name in skills else "" for name in names]
            yield [title, *cells, first, f"{coverage(observed, made['lagged']):.0%}"]

    print("Skill against damped_anomaly at lead 1.\n")
    print_table(["River", *names, "Official", "In lagged's 90% band"], rows())
    print("The persistence index of the median.\n")
    print_table(["River", *names], indices)
