"""CNN-QT's trunk on log anomalies, learning a correction to damped anomaly's quantiles."""

from dataclasses import dataclass

import numpy as np

from inflowd_models.maths.arrays import YEAR, Floats, Integers
from inflowd_models.maths.climate import season
from inflowd_models.methods.anomaly import served_features, to_flows
from inflowd_models.methods.features import Features
from inflowd_models.methods.model import Fitted, Method, at_steps
from inflowd_models.methods.runtime import run_network
from inflowd_models.record.inputs import Inputs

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


def predict(fitted: Fitted, inputs: Inputs, steps: Integers) -> Floats:
    climate, features, scaled = served_features(fitted.parameters, inputs)
    rows = network_inputs(features, scaled, inputs.anchors, np.array(fitted.parameters["spread"]))
    anomalies = run_network(fitted.network, rows)
    rare = fitted.parameters["rare_flow"]
    return at_steps(to_flows(anomalies, climate, inputs.anchors, inputs.latest, rare), steps)


CNN_ANOMALY = Method(
    "cnn_anomaly",
    "An ensemble of small convolutional networks on log anomalies, for every lead and quantile.",
    None,
    predict,
    fewest_days=3 * YEAR,
    is_network=True,
    bridges_gaps=True,
)
