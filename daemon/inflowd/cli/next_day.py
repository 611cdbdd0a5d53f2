"""What `inflowd hindcast` adds when it has run a next-day model."""

import math

import numpy as np

from inflowd.cli.display import flow, number, print_table
from inflowd_models.evaluation.hindcast import Hindcast
from inflowd_models.evaluation.next_day_scores import SCORE_NAMES, by_flow_range, next_day_scores
from inflowd_models.maths.arrays import MEDIAN
from inflowd_models.methods.registry import BLEND, NEXT_DAY_MODELS


def print_next_day_scores(hindcast: Hindcast) -> None:
    """Lead 1 on the days that all the models have, beside the references and the blend."""
    outputs, models = hindcast.forecasts.outputs, hindcast.bundle.models
    contenders = [n for n in NEXT_DAY_MODELS if n in outputs and outputs[n].usable[:, 0].any()]
    if not contenders:
        return
    others = [name for name in (BLEND, "damped_anomaly", "climatology") if name in outputs]
    medians = {name: outputs[name].quantiles[:, 0, MEDIAN] for name in (*contenders, *others)}
    previous = hindcast.record.truth(hindcast.forecasts.issue_days)
    shared = np.isfinite([previous, hindcast.observed[:, 0], *medians.values()]).all(axis=0)
    if not shared.any():
        return
    rows: dict[str, list[list[str]]] = {}
    for name, median in medians.items():
        weights = models[name].parameters["weight_count"] if name in contenders else np.nan
        given = hindcast.observed[shared, 0], median[shared], previous[shared], weights
        ranges = {_label(*bounds): scores for bounds, scores in by_flow_range(*given).items()}
        for label, scores in ({"all": next_day_scores(*given)} | ranges).items():
            figures = [
                flow(scores[key]) if key in ("RMSE", "MAE") else number(scores[key], ".2f")
                for key in SCORE_NAMES
            ]
            rows.setdefault(label, []).append([label, name, str(scores["days"]), *figures])
    print("\nThe next day, by observed flow (PI above 0 beats repeating today's flow):")
    headings = ["m³/s", "model", "days", *SCORE_NAMES]
    print_table(headings, [row for own in rows.values() for row in own], left=2)
    print(f"First choice for lead 1, by cross-validation: {hindcast.bundle.ranking[0][0]}.")


def _label(low: float, high: float) -> str:
    return f"from {flow(low)}" if math.isinf(high) else f"{flow(low)} – {flow(high)}"
