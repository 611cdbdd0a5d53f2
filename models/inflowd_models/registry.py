"""Every model that inflowd can fit and serve."""

from inflowd_models.methods import (
    baselines,
    cnn_anomaly,
    linear_anomaly,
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
        cnn_anomaly.CNN_ANOMALY,
    )
}

# The blend is made of the others' forecasts, so it has no method of its own.
BLEND = "blend"
MODEL_NAMES = (*METHODS, BLEND)

# What a training fits unless it is told otherwise.
DEFAULT_MODELS = MODEL_NAMES

# Always fitted: the last resorts, and what every other model is compared with.
REFERENCES = ("damped_anomaly", "climatology", "persistence")
