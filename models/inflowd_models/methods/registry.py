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
from inflowd_models.methods.pretrained import tuning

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
        tuning.PRETRAINED,
        *next_day.NEXT_DAY,
    )
}

# These are made of other forecasts, so they have no method of their own.
BLEND, AGENCY = "blend", "agency"
PRETRAINED = tuning.NAME
MODEL_NAMES = (*METHODS, BLEND, AGENCY)

NEXT_DAY_MODELS = tuple(name for name, method in METHODS.items() if method.is_next_day)

# Always fitted: the last resorts, and what every other model is compared with.
REFERENCES = ("damped_anomaly", "climatology", "persistence")

# What is fitted unless others are named. The rest add too little to the blend for their time.
DEFAULT_MODELS = (*REFERENCES, "linear_anomaly", PRETRAINED, BLEND)
# The service also fits these, for a station with turbidity.
TURBIDITY_MODELS = ("cnn_q", "cnn_qt")
