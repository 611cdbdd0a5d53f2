"""The CNN-QT paper by its own protocol: one output, a 45/25/30 split in time, five seeds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.evaluation.hindcast import first_test_day
from inflowd_models.fitting.bundles import fit_bundle
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import MEDIAN, Floats, Integers
from inflowd_models.maths.scores import mape, nrmse, nse
from inflowd_models.methods.paper_networks import CHOSEN_IN_THE_PAPER
from inflowd_models.methods.registry import DEFAULT_MODELS, REFERENCES
from inflowd_models.record.analysis import analyze, dominant_period
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record
from reproduction.common import TITLES, Rivers, print_table

SEEDS = 5
SCORES = ((mape, ".1f"), (nrmse, ".3f"), (nse, ".3f"))
PUBLISHED = {
    "seasonal_persistence": "35.61 / 0.325 / <0",
    "t2d": "76.70 / 0.429 / <0",
    "mlp": "33.60 / 0.213 / 0.925",
    "cnn_q": "25.21 / 0.186 / 0.932",
    "cnn_qt": "19.67 / 0.202 / 0.921",
}


@dataclass(frozen=True)
class Protocol:
    """`frame` has discharge first. Gaps are interpolated for the models, and never scored."""

    frame: pd.DataFrame
    lead: int
    window: int

    @property
    def ends(self) -> tuple[int, int]:
        return int(0.45 * len(self.frame)), int(0.7 * len(self.frame))

    @property
    def test(self) -> Integers:
        return np.arange(self.ends[1], len(self.frame))

    @property
    def values(self) -> Floats:
        return self.frame.interpolate(limit_direction="both").to_numpy()

    @property
    def observed(self) -> Floats:
        return self.frame["discharge"].to_numpy()[self.test]

    def seasonal_persistence(self) -> Floats:
        """The period is found on the whole record, as in the paper."""
        return self.values[self.test - round(dominant_period(self.values[:, 0]) or 365), 0]

    def t2d(self) -> Floats:
        flow, cloudiness = self.values.T
        targets = np.arange(self.lead, self.ends[1])
        line = np.polyfit(cloudiness[targets - self.lead], flow[targets], 1)
        return np.polyval(line, cloudiness[self.test - self.lead])

    def network(self, name: str) -> list[Floats]:
        from inflowd_models.training.paper import keras_network, with_weights
        from inflowd_models.training.stacked import Run, train_stacked

        values = self.values[:, : 2 if name == "cnn_qt" else 1]
        low, span = values[: self.ends[0]].min(axis=0), np.ptp(values[: self.ends[0]], axis=0)
        scaled = (values - low) / span
        inputs = sliding_window_view(scaled[: -self.lead], self.window, axis=0).swapaxes(1, 2)
        first_target = self.window - 1 + self.lead
        training, validation, test = np.split(
            np.arange(len(inputs)), np.subtract(self.ends, first_target)
        )
        shape, seen = CHOSEN_IN_THE_PAPER[name], test[0]
        runs = [Run(shape, seed, training, validation) for seed in range(SEEDS)]
        trained = train_stacked(inputs[:seen], scaled[first_target:, :1][:seen], runs, width=1)
        network = keras_network(shape, self.window, values.shape[1], 1)
        outputs = [np.asarray(with_weights(network, run.weights)(inputs[test])) for run in trained]
        return [low[0] + span[0] * output[:, 0] for output in outputs]

    def in_service(self, names: tuple[str, ...]) -> dict[str, Floats]:
        """inflowd's own models, fitted on the days up to the first issue day, with gaps as gaps."""
        record, rules = make_record(self.frame), Rules(horizon=self.lead)
        days = record.first_day + self.test - self.lead
        made = forecast(fit_bundle(record.through(days[0]), rules, names), record, days, rules)
        official = made.quantiles[:, -1, MEDIAN]
        # Across a long gap a reference gives way, and the forecast that was served stands in.
        medians = {name: made.outputs[name].quantiles[:, -1, MEDIAN] for name in REFERENCES[1::-1]}
        medians = {name: np.where(np.isnan(own), official, own) for name, own in medians.items()}
        return medians | ({} if names == REFERENCES else {"official forecast": official})

    def figures(self, forecasts: list[Floats]) -> list[str]:
        """Each score's mean over the seeds, with its range."""
        cells = []
        for score, pattern in SCORES:
            found = np.array([score(self.observed, own) for own in forecasts])
            spread = f" ({found.min():{pattern}} to {found.max():{pattern}})"
            cells.append(f"{found.mean():{pattern}}" + (spread if len(found) > 1 else ""))
        return cells


def madeira_table(rivers: Rivers) -> None:
    protocol = Protocol(rivers.frame("madeira").loc["2011":"2018-12-04", ["discharge"]], 38, 75)
    first = protocol.frame.index[protocol.test[0]]
    print(f"Targets from {first:%Y-%m-%d}: {np.isfinite(protocol.observed).sum()} observed days.\n")
    found = {"seasonal_persistence": [protocol.seasonal_persistence()]}
    found |= {name: protocol.network(name) for name in ("mlp", "cnn_q")}
    found |= {name: [own] for name, own in protocol.in_service(DEFAULT_MODELS).items()}
    rows = []
    for name in dict.fromkeys([*PUBLISHED, *found]):
        ours = protocol.figures(found[name]) if name in found else ["no turbidity", "", ""]
        rows.append([name, PUBLISHED.get(name, ""), *ours])
    print_table(["Model", "Paper: MAPE / NRMSE / NSE", "MAPE", "NRMSE", "NSE"], rows)


def turbidity_table(rivers: Rivers) -> None:
    def rows() -> Iterator[list[str]]:
        for river in ("fraser", "sacramento"):
            record = rivers.record(river)
            rule = analyze(record.through(first_test_day(record) - 1))
            lead = Rules.horizon if rule.objection or rule.lag is None else rule.lag
            protocol = Protocol(rivers.frame(river), lead, rule.window)
            found = {"t2d": [protocol.t2d()]}
            found |= {name: protocol.network(name) for name in ("cnn_q", "cnn_qt")}
            found |= {name: [own] for name, own in protocol.in_service(REFERENCES).items()}
            title = f"{TITLES[river]}, lead {lead}, window {rule.window}"
            for name, forecasts in found.items():
                yield [title, name, *protocol.figures(forecasts)]
                title = ""

    print_table(["River", "Model", "MAPE", "NRMSE", "NSE"], rows())
