"""How each method is fitted. A trainer is imported only when it runs, as it loads TensorFlow."""

from functools import partial

from inflowd_models.methods.cnn_anomaly import Design
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.model import Fit, Fitter
from inflowd_models.methods.paper_networks import CHOSEN_IN_THE_PAPER, Shape
from inflowd_models.methods.registry import METHODS, NEXT_DAY_MODELS


def fit_cnn_anomaly(examples: Examples, design: Design | None = None) -> Fit:
    from inflowd_models.training import anomaly

    return anomaly.fit_cnn_anomaly(examples, design)


def fit_paper_network(name: str, examples: Examples, shape: Shape | None = None) -> Fit:
    from inflowd_models.training import paper

    return paper.fit_paper_network(name, examples, shape)


def fit_next_day(name: str, examples: Examples) -> Fit:
    from inflowd_models.training import next_day

    return next_day.fit_next_day(name, examples)


NETWORK_FITTERS: dict[str, Fitter] = {
    "cnn_anomaly": fit_cnn_anomaly,
    **{name: partial(fit_paper_network, name) for name in CHOSEN_IN_THE_PAPER},
    **{name: partial(fit_next_day, name) for name in NEXT_DAY_MODELS},
}


def fitter_for(name: str) -> Fitter:
    return METHODS[name].fit or NETWORK_FITTERS[name]
