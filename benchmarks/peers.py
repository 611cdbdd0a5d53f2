"""Hindcasts by two general-purpose tools, on the yardstick's log anomalies and days.

    python peers.py DATA RIVER FOLDER

`accuracy.py` runs this in an environment of its own, since the peers bring in PyTorch.
"""

import logging
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

DATA, RIVER, FOLDER = Path(sys.argv[1]), sys.argv[2], Path(sys.argv[3])
sys.path.insert(0, str(DATA / "tools"))
import yardstick  # noqa: E402

HORIZON, WINDOW, ARIMA_HISTORY = 38, 75, 730


def history(anomaly: np.ndarray, day: int, length: int) -> np.ndarray:
    """Neither peer takes gaps. They are bridged with nothing from after `day`."""
    known = pd.Series(anomaly[: day + 1]).interpolate(limit_direction="both")
    return known.to_numpy()[-length:]


def auto_arima(anomaly: np.ndarray, end: int, issues: np.ndarray) -> np.ndarray:
    from statsforecast.models import AutoARIMA

    # Anomalies return to zero. Left to itself it differences them, and does much worse.
    model = AutoARIMA(d=0).fit(history(anomaly, end - 1, end))
    keys = ["lo-90", "lo-80", "lo-50", "mean", "hi-50", "hi-80", "hi-90"]
    made = (
        model.forward(history(anomaly, day, ARIMA_HISTORY), HORIZON, level=[50, 80, 90])
        for day in issues
    )
    return np.array([np.column_stack([own[key] for key in keys]) for own in made])


def nhits(anomaly: np.ndarray, end: int, issues: np.ndarray) -> np.ndarray:
    from neuralforecast import NeuralForecast
    from neuralforecast.losses.pytorch import MQLoss
    from neuralforecast.models import NHITS

    logging.disable(logging.WARNING)
    # At its default width it overfits badly, so it gets a small one and early stopping.
    model = NHITS(
        h=HORIZON,
        input_size=WINDOW,
        loss=MQLoss(quantiles=list(yardstick.LEVELS)),
        mlp_units=3 * [[32, 32]],
        windows_batch_size=256,
        max_steps=1000,
        val_check_steps=25,
        early_stop_patience_steps=6,
        enable_progress_bar=False,
        enable_model_summary=False,
        logger=False,
    )
    fitted = NeuralForecast([model], freq=1)
    training = {"unique_id": 0, "ds": np.arange(end), "y": history(anomaly, end - 1, end)}
    fitted.fit(pd.DataFrame(training), val_size=end // 5)
    windows = {
        "unique_id": np.repeat(issues, WINDOW),
        "ds": np.tile(np.arange(WINDOW), len(issues)),
        "y": np.concatenate([history(anomaly, day, WINDOW) for day in issues]),
    }
    made = fitted.predict(pd.DataFrame(windows)).sort_values(["unique_id", "ds"])
    return np.sort(made.filter(like="NHITS").to_numpy().reshape(len(issues), HORIZON, -1))


def main() -> None:
    flow = yardstick.read_river(str(DATA / "rivers" / f"{RIVER}.csv"))["discharge"]
    end, issues = yardstick.first_test_day(flow), yardstick.issue_days(flow)
    offset = 0.01 * flow.iloc[:end].mean()
    logs, basis = np.log(flow.to_numpy() + offset), yardstick.harmonics(flow.index)
    known = np.flatnonzero(np.isfinite(logs[:end]))
    climate = basis @ np.linalg.lstsq(basis[known], logs[known], rcond=None)[0]
    index = pd.MultiIndex.from_product(
        [flow.index[issues], yardstick.LEADS], names=["issue_date", "lead_days"]
    )
    for name, peer in (("AutoARIMA", auto_arima), ("NHITS", nhits)):
        began = time.perf_counter()
        anomalies = peer(logs - climate, end, issues)
        normal = climate[issues[:, None] + yardstick.LEADS]
        flows = np.maximum(np.exp(normal[..., None] + anomalies) - offset, 0)
        rows = pd.DataFrame(flows.reshape(len(index), -1), index, yardstick.COLUMNS)
        rows.to_csv(FOLDER / f"{RIVER}-{name}.csv")
        print(f"{RIVER}: {name} took {time.perf_counter() - began:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
