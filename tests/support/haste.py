"""Brief training, for tests that ask nothing of a network's skill."""

from contextlib import contextmanager

import pytest


@contextmanager
def brief_training():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("inflowd_models.training.anomaly.ROUNDS", 2)
        patch.setattr("inflowd_models.training.monthly.MOST_EPOCHS", 5)
        patch.setattr("inflowd_models.training.next_day.STARTS_PER_FOLD", 1)
        yield
