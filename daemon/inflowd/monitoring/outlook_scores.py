"""How a station's outlooks have turned out, beside climatology on the same months."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from inflowd.store.database import Connection
from inflowd.store.outlooks import verified_outlooks
from inflowd_models.maths.arrays import QUANTILE_COLUMNS
from inflowd_models.maths.scores import coverage, mae, pinball
from inflowd_models.outlook.methods import CLIMATOLOGY

LEAD_GROUPS = {"1": (1, 1), "2–3": (2, 3), "4–12": (4, 12)}


@dataclass(frozen=True)
class Score:
    """`skill` is 1 − pinball loss / climatology's. The model `official` is what was served."""

    model: str
    leads: str
    count: int
    mae: float
    skill: float
    coverage: float


def outlook_scores(connection: Connection, station: str) -> list[Score]:
    verified = pd.DataFrame([dict(row) for row in verified_outlooks(connection, station)])
    if verified.empty:
        return []
    verified = verified.set_index(["issue_month", "lead_months"], drop=False)
    columns = list(QUANTILE_COLUMNS)
    reference = verified.loc[verified["model"] == CLIMATOLOGY, columns]
    models = [("official", verified[verified["is_official"] == 1]), *verified.groupby("model")]
    scores = []
    for leads, (first, last) in LEAD_GROUPS.items():
        for name, rows in models:
            own = rows[rows["lead_months"].between(first, last)]
            if own.empty:
                continue
            observed, quantiles = own["observed"].to_numpy(), own[columns].to_numpy()
            usual = pinball(observed, reference.reindex(own.index).to_numpy())
            skill = 1 - pinball(observed, quantiles) / usual if usual else np.nan
            error, inside = mae(observed, own["q50"].to_numpy()), coverage(observed, quantiles)
            scores.append(Score(str(name), leads, len(own), error, skill, inside))
    return scores
