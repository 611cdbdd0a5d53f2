"""Draw docs/images/madeira-forecast.png: python benchmarks/picture.py

The models are fitted on the first 70% of the Madeira's record. Of the forecasts issued on every
later day, the one drawn has the median error, so it is neither a lucky one nor an unlucky one.
It needs Chromium, Playwright and Pillow.
"""

import argparse
import io
import shutil
import sys
from pathlib import Path

import numpy as np
from PIL import Image

import inflowd
from data_folder import DATA, PROJECT
from inflowd.clock import system_clock
from inflowd.issuing.standalone import Forecast
from inflowd.page.documents import UTC, forecast_detail
from inflowd.page.figures import flow_chart
from inflowd.page.language import ENGLISH
from inflowd.page.render import Setting, environment, render
from inflowd_models.evaluation.hindcast import Hindcast, run_hindcast
from inflowd_models.fitting.choice import needed_for
from inflowd_models.forecast.forecasting import forecast
from inflowd_models.maths.arrays import MEDIAN, to_date
from inflowd_models.record.inputs import Rules
from inflowd_models.record.record import make_record

sys.path.insert(0, str(PROJECT / "tests"))
from support.browser import chromium

TEMPLATE = """{% extends "base.html" %}{% from "chart.html" import figure %}
{% block main %}<section class="card">{{ figure(chart, "tall") }}</section>{% endblock %}"""


def typical_issue(made: Hindcast) -> tuple[int, float, int]:
    """Its row, its mean absolute percentage error, and how many it was chosen from."""
    errors = np.abs(made.forecasts.quantiles[..., MEDIAN] / made.observed - 1).mean(axis=1)
    verified = np.flatnonzero(np.isfinite(errors))
    row = verified[np.argsort(errors[verified])[len(verified) // 2]]
    return row, errors[row], len(verified)


def page_of(made: Hindcast) -> str:
    row, error, count = typical_issue(made)
    days, rules = made.forecasts.issue_days[row : row + 1], Rules()
    known = made.record.through(days[0])
    issued = Forecast(
        "madeira", known, rules, made.bundle, forecast(made.bundle, known, days, rules)
    )
    chart = flow_chart(forecast_detail(issued), ENGLISH)
    later = days[0] + np.arange(1, rules.horizon + 1)
    chart.dots(later, made.observed[row], "observed small", "What then happened")
    chart.title = f"The Madeira at Porto Velho: forecast of {ENGLISH.date(to_date(days[0]))}"
    chart.note = (
        f"Fitted on readings to {ENGLISH.date(to_date(made.bundle.trained_through))}. Of {count:,} "
        f"later forecasts, this one has the median error ({error:.1%}). "
        "Data: Agência Nacional de Águas (ANA)."
    )
    print(chart.title, chart.note, sep="\n")
    return render(
        environment().from_string(TEMPLATE), Setting(ENGLISH, system_clock(), UTC), chart=chart
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", default=DATA / "rivers/madeira.csv")
    parser.add_argument("--out", type=Path, default=PROJECT / "docs/images/madeira-forecast.png")
    parser.add_argument("--models", nargs="+", help="fit only these, to be quick")
    flags = parser.parse_args()
    record = make_record(inflowd.read(flags.file))
    html = page_of(run_hindcast(record, Rules(), flags.models or needed_for(None)))
    with chromium(shutil.which("chromium")) as browser:
        page = browser.new_page(viewport={"width": 920, "height": 700}, device_scale_factor=2)
        page.set_content(html)
        shot = page.locator(".card").screenshot()
    flags.out.parent.mkdir(exist_ok=True)
    Image.open(io.BytesIO(shot)).convert("RGB").quantize(256).save(flags.out, optimize=True)


if __name__ == "__main__":
    main()
