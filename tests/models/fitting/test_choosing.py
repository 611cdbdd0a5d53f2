import math

import numpy as np

from inflowd_models.fitting.search.choosing import choose
from inflowd_models.fitting.search.grids import fitters_for, plan, split_in_time
from inflowd_models.fitting.search.trials import Trial
from inflowd_models.methods.cnn_anomaly import Design
from inflowd_models.methods.examples import Examples
from inflowd_models.methods.paper_networks import Shape, problem_for
from inflowd_models.methods.registry import MODEL_NAMES
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record


def trials(scores_by_size, model="mlp"):
    return [
        Trial(model, {"hidden": size}, repeat, size, score, 20)
        for size, scores in scores_by_size.items()
        for repeat, score in enumerate(scores)
    ]


def points_planned(river):
    counts = {}
    for task in plan(Examples(make_record(river), Rules()), MODEL_NAMES):
        counts.setdefault(task.model, set()).update(task.points)
    return {model: len(points) for model, points in counts.items()}


def test_the_plan_is_the_papers_grid(river):
    assert points_planned(river) == {"cnn_q": 81, "cnn_qt": 81, "mlp": 17, "cnn_anomaly": 4}


def test_what_the_record_cannot_support_is_not_searched(river):
    assert "cnn_qt" not in points_planned(river[["discharge"]])
    assert points_planned(river.iloc[:700]) == {}


def test_training_and_validation_share_no_target(river):
    examples = Examples(make_record(river), Rules())
    training, validation = split_in_time(problem_for("cnn_q", examples), examples)
    assert examples.days[training].max() + examples.reach < examples.days[validation].min() + 1
    assert 0.6 < len(training) / (len(training) + len(validation)) < 45 / 70


def test_the_smallest_within_one_standard_error_of_the_best_wins():
    choice = choose(trials({90: [18, 19, 20, 21, 22], 30: [20.7] * 5, 10: [20.8] * 5}))
    assert (choice.size, choice.best, choice.trials) == (30, 20, 15)
    assert math.isclose(choice.standard_error, np.sqrt(2.5 / 5))


def test_a_point_with_a_run_that_diverged_cannot_win():
    assert choose(trials({10: [1, 1, math.nan], 20: [5, 5, 5]})).size == 20
    assert choose(trials({10: [math.nan, 1]})) is None


def test_the_difference_between_wet_and_dry_folds_is_not_taken_for_noise():
    scores = {48: [100, 200, 300, 400], 24: [105, 205, 306, 405]}
    assert choose(trials(scores, "cnn_anomaly")).size == 48


def test_stored_settings_outlive_a_change_in_their_names():
    fitters = fitters_for({"cnn_anomaly": {"hidden": 24, "gone": 1}, "mlp": {"hidden": 15}})
    assert fitters["cnn_anomaly"].keywords == {"design": Design(hidden=24)}
    assert fitters["mlp"].keywords == {"shape": Shape(hidden=15)}
