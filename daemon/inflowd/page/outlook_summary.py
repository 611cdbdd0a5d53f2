"""The monthly models of a training, in sentences."""

import numpy as np

from inflowd_models.outlook.methods import ARIMA, CLIMATOLOGY, MLP, Outlook
from inflowd_models.outlook.months import month_text


def describe_outlook(outlook: Outlook | None) -> list[str]:
    if outlook is None:
        return []
    if not outlook.models:
        return [
            f"No twelve-month outlook: {outlook.skipped[CLIMATOLOGY]}. "
            "`inflowd import --monthly` adds a longer monthly series."
        ]
    lines = [
        f"Twelve-month outlook by {outlook.ranking[0]}, fitted on {outlook.month_count:,} months "
        f"from {month_text(outlook.first_month)} to {month_text(outlook.last_month)}."
    ]
    reference = np.array(outlook.validation[CLIMATOLOGY]) + 1e-12
    for name in outlook.ranking:
        if name != CLIMATOLOGY:
            skill = 1 - outlook.validation[name] / reference
            lines.append(
                f"  {name}: cross-validated skill against {CLIMATOLOGY} {skill[0]:+z.2f} at one "
                f"month, {skill.mean():+z.2f} over twelve; {_settings(outlook, name)}."
            )
    return lines + [f"  {name}: not fitted ({why})." for name, why in outlook.skipped.items()]


def _settings(outlook: Outlook, name: str) -> str:
    parameters = outlook.models[name].parameters
    if name == MLP:
        return f"hidden layers {tuple(parameters['hidden'])}, rate {parameters['rate']}"
    assert name == ARIMA
    arima = parameters["arima"]
    return (
        f"order {tuple(arima['order'])}, BIC {arima['bic']:.1f}, AIC {arima['aic']:.1f}, "
        f"Ljung-Box {arima['ljung_box']:.1f} (p = {arima['ljung_box_p']:.2f})"
    )
