"""Every model that inflowd can fit and serve."""

from inflowd_models.methods import (
    baselines,
    cnn_anomaly,
    forest_anomaly,
    linear_anomaly,
    next_day,
    paper_baselines,
    paper_networks,
)

METHODS = {
    method.name: method
    for method in (
        baselines.PERSISTENCE,
        baselines.CLIMATOLOGY,
        baselines.DAMPED_ANOMALY,
        paper_baselines.SEASONAL_PERSISTENCE,
        paper_baselines.T2D,
        paper_networks.MLP,
        paper_networks.CNN_Q,
        paper_networks.CNN_QT,
        linear_anomaly.LINEAR_ANOMALY,
        forest_anomaly.FOREST_ANOMALY,
        cnn_anomaly.CNN_ANOMALY,
        *next_day.NEXT_DAY,
    )
}

# The blend is made of the others' forecasts, so it has no method of its own.
BLEND = "blend"
MODEL_NAMES = (*METHODS, BLEND)

NEXT_DAY_MODELS = tuple(name for name, method in METHODS.items() if method.is_next_day)

# What a training fits unless it is told otherwise.
DEFAULT_MODELS = tuple(name for name in MODEL_NAMES if name not in NEXT_DAY_MODELS)

# Always fitted: the last resorts, and what every other model is compared with.
REFERENCES = ("damped_anomaly", "climatology", "persistence")
