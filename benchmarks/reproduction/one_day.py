"""The two next-day papers in their own form: plain flows, scaled to a range, by squared error."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from inflowd_models.evaluation.next_day_scores import by_flow_range, next_day_scores
from inflowd_models.maths.arrays import Floats, day_numbers
from reproduction.common import FUTURE, TITLES, Rivers, print_table

STARTS, IDNN_STARTS = 30, 10
CASES = ("lagged", "lagged_differences", "lagged_seasons", "lagged_smoothed")
SHOWN = {
    "R²": ".3f", "RMSE": ".1f", "MAE": ".1f", "%SEP": ".0f", "E1": ".2f", "E2": ".3f",
    "ARV": ".3f", "PI": ".2f", "AIC": ".2f", "BIC": ".2f",
}  # fmt: skip
# Its table 2, for the Tua at Castanheiro.
PUBLISHED = {
    "1": (0.82, 32.26, 8.88, 96.96, 0.76, 0.82, 0.18, 0.03, 3.04, 3.05),
    "2": (0.80, 33.33, 9.68, 100.16, 0.74, 0.80, 0.20, -0.06, 3.06, 3.08),
    "3": (0.81, 33.37, 9.53, 100.29, 0.74, 0.80, 0.20, -0.04, 3.09, 3.12),
    f"4, centred: {FUTURE}": (0.92, 21.98, 5.19, 65.95, 0.86, 0.92, 0.08, 0.55, 2.71, 2.72),
    "5": (0.90, 31.45, 8.52, 94.50, 0.77, 0.83, 0.17, 0.08, 3.02, 3.04),
}


def eves(values: Floats, days: int) -> Floats:
    """For each day, the values of so many days before it."""
    return sliding_window_view(np.r_[np.full(days, np.nan), values[:-1]], days)


def centred(flow: Floats, correlations: list[float]) -> Floats:
    """The paper's equation 9. Each value holds later days' flows, so it cannot be served."""
    weights = np.r_[correlations[:0:-1], correlations]
    edge = np.full(len(correlations) - 1, np.nan)
    return np.r_[edge, np.convolve(flow, weights / weights.sum(), "valid"), edge]


@dataclass(frozen=True)
class Task:
    """One row for each target day. The first 70% train, and the rest are the test."""

    flow: Floats

    @property
    def end(self) -> int:
        return int(0.7 * len(self.flow))

    def train(self, name: str, columns: Floats, count: int) -> tuple[list[Floats], int]:
        """Each start's forecast of every day, best first by validation, and the weight count."""
        from inflowd_models.training.next_day import network_for, starts

        table = np.column_stack([columns, self.flow])
        training = np.flatnonzero(np.isfinite(table[: self.end]).all(axis=1))
        low, span = table[training].min(axis=0), np.ptp(table[training], axis=0)
        if name == "idnn":
            low, span = low + span / 2, span / 2
        rows, targets = np.split((table - low) / span, [-1], axis=1)
        tried = starts(name, rows[training], targets[training, 0], count, np.random.default_rng(0))
        network = network_for(name, columns.shape[1])
        outputs = [network.outputs(own, rows) for _, own in sorted(tried, key=lambda s: s[0])]
        return [low[-1] + span[-1] * output[:, 0] for output in outputs], network.connections

    def tested(self, forecast: Floats) -> tuple[Floats, Floats, Floats]:
        return self.flow[self.end :], forecast[self.end :], self.flow[self.end - 1 : -1]


def idnn_table(rivers: Rivers) -> None:
    def rows() -> Iterator[list[str]]:
        for river in ("fish", "north_fork", "grand_cane"):
            flow, rain = rivers.frame(river).to_numpy().T
            task, past = Task(flow), np.column_stack([eves(flow, 2), eves(rain, 2)])
            title = TITLES[river]
            for label, columns in (
                (f"to the target day: {FUTURE}", np.column_stack([past, rain])),
                ("to the issue date", past),
                ("none", past[:, :2]),
            ):
                best = task.train("idnn", columns, IDNN_STARTS)[0][0]
                scores = next_day_scores(*task.tested(best))
                figures = (f"{scores[key]:.3f}" for key in ("R²", "RMSE", "E2", "PI"))
                yield [title, label, *figures]
                title = ""

    print_table(["River", "Rainfall", "R²", "RMSE, m³/s", "NSE", "PI"], rows())


def _cases(rivers: Rivers, river: str) -> Iterator[tuple[str, list[Floats], int]]:
    from inflowd_models.training.box_jenkins import choose_arima
    from inflowd_models.training.next_day import RESIDUAL_ORDERS, correction, recipe_for

    series = rivers.frame(river)["discharge"]
    flow, days = series.to_numpy(), day_numbers(series.index)
    task, trained = Task(flow), {}
    for name in CASES:
        recipe = recipe_for(name, flow[: task.end])
        columns = recipe.columns(eves(flow, recipe.days), np.zeros(0), days)
        trained[name] = task.train(name, columns, STARTS)
    yield f"1, with {recipe.lags} lags", *trained["lagged"]
    yield "2", *trained["lagged_differences"]
    yield "3", *trained["lagged_seasons"]
    leaking = eves(centred(flow, recipe.correlations), recipe.lags)
    yield f"4, centred: {FUTURE}", *task.train("lagged_smoothed", leaking, STARTS)
    yield "4, one-sided", *trained["lagged_smoothed"]
    (best, *_), weights = trained["lagged"]
    arima = choose_arima((flow - best)[: task.end], RESIDUAL_ORDERS)
    hybrid = best + correction(flow - best, days, arima)
    yield f"5, ARIMA{tuple(arima.order)}", [hybrid], weights + len(arima.ar) + len(arima.ma)


def cases_table(rivers: Rivers) -> None:
    rows = [
        ["" if place else "Tua (the paper)", case, *(f"{figure:.2f}" for figure in figures), ""]
        for place, (case, figures) in enumerate(PUBLISHED.items())
    ]
    ranges = []
    for river in ("furnas", "north_fork"):
        task, title = Task(rivers.frame(river)["discharge"].to_numpy()), TITLES[river]
        for case, forecasts, weights in _cases(rivers, river):
            scores = [next_day_scores(*task.tested(own), weights) for own in forecasts]
            figures = (f"{scores[0][key]:{pattern}}" for key, pattern in SHOWN.items())
            median = f"{np.median([own['PI'] for own in scores]):.2f}" if len(scores) > 1 else ""
            rows.append([title, case, *figures, median])
            by_range = by_flow_range(*task.tested(forecasts[0])).values()
            ranges.append([title, case, *(f"{own['PI']:.2f}" for own in by_range)])
            title = ""
    print_table(["River", "Case", *SHOWN, "Median PI of 30"], rows)
    print("The persistence index by observed flow:\n")
    print_table(["River", "Case", "Lowest 80%", "Next 15%", "Next 4%", "Highest 1%"], ranges)
