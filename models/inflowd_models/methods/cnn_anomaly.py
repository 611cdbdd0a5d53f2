"""CNN-QT's trunk on log anomalies, learning a correction to damped anomaly's quantiles."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.arrays import YEAR, Floats, Integers
from inflowd_models.climate import season
from inflowd_models.examples import Examples
from inflowd_models.features import Features
from inflowd_models.inputs import Inputs
from inflowd_models.methods.anomaly import (
    NEEDS,
    held_out_flows,
    served_features,
    to_flows,
    views_of,
)
from inflowd_models.model import Fit, Fitted, Method, at_steps, plain
from inflowd_models.runtime import run_network

HARMONICS = 3


@dataclass(frozen=True)
class Design:
    """The settings that a search may vary."""

    hidden: int = 48
    noise: float = 0.5
    decay: float = 0.3


def network_inputs(features: Features, scaled: Floats, days: Integers, spread: Floats) -> Floats:
    """One flat row: today's anomaly, features, season, which series are there, and the trunk."""
    present = np.isfinite(features.anomalies[:, -1, 1:])
    # The features carry the level, under noise that keeps it from being learnt by heart. The
    # trunk gets only the shape, or it would let the level back in.
    shapes = features.anomalies - features.anomalies.mean(axis=1, keepdims=True)
    trunk = np.nan_to_num(np.arcsinh(shapes / spread)).reshape(len(days), -1)
    parts = [features.table[:, :1], scaled, season(days, HARMONICS), present, trunk]
    return np.hstack(parts).astype(np.float32)


def fit(examples: Examples, design: Design | None = None) -> Fit:
    from inflowd_models.training.anomaly import train_on_folds

    design = design or Design()
    views = views_of(examples)
    today = views.by_fold[None].features.anomalies[:, -1]
    spread = np.sqrt((np.nan_to_num(today) ** 2).mean(axis=0)) + 1e-3
    network, anomalies = train_on_folds(design, examples, views, spread)

    parameters = {**views.parameters, "spread": plain(spread), "design": vars(design)}
    fitted = Fitted("cnn_anomaly", parameters, examples.reach, NEEDS, network)
    return Fit(fitted, held_out_flows(examples, lambda fold, view, rows: anomalies[rows]))


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    climate, features, scaled = served_features(fitted.parameters, inputs)
    rows = network_inputs(features, scaled, inputs.anchors, np.array(fitted.parameters["spread"]))
    anomalies = run_network(fitted.network, rows)
    rare = fitted.parameters["rare_flow"]
    return at_steps(to_flows(anomalies, climate, inputs.anchors, inputs.latest, rare), steps)


CNN_ANOMALY = Method(
    "cnn_anomaly",
    "An ensemble of small convolutional networks on log anomalies, for every lead and quantile.",
    fit,
    predict,
    fewest_days=3 * YEAR,
    is_network=True,
    bridges_gaps=True,
)
