"""The papers' methods on real records."""

import subprocess
import sys

import numpy as np
import pytest

from inflowd_models.methods.registry import NEXT_DAY_MODELS
from inflowd_models.outlook.methods import MONTHLY_METHODS
from support.haste import brief_training
from support.outside import PROJECT, shared
from support.plant import STATION, inflowd
from support.rivers import real_river

SERVE = """
import sys
sys.modules.update(dict.fromkeys(["tensorflow", "keras", "statsmodels", "scipy"]))
sys.modules["inflowd_models.training"] = None
from inflowd.cli.main import main
main(sys.argv[1:])
"""
NEW = STATION.replace("river", "new").replace("{keys}", 'donor = "river"')


@pytest.fixture
def reproduction(monkeypatch):
    monkeypatch.syspath_prepend(PROJECT / "benchmarks")
    from reproduction.common import Rivers

    return Rivers(shared("rivers"))


@pytest.mark.parametrize(
    ("plant_name", "expected"),
    [
        ("sao_simao", 11.3),
        ("emborcacao", 34.9),
        ("furnas", 38.9),
        ("itumbiara", 27.2),
        ("marimbondo", 37.1),
    ],
)
def test_the_arima_of_the_papers_order_has_the_known_relative_error(
    reproduction, plant_name, expected
):
    from reproduction.monthly import PLANTS, december_before, errors_of, paper_arima

    _, year, order = PLANTS[plant_name]
    series, end = reproduction.months(plant_name), december_before(year)
    forecast = paper_arima(series.through(end), [order])[0](series.through(end))
    assert errors_of(series.at(end + np.arange(1, 13)), forecast)[2] == pytest.approx(
        expected, abs=1.5
    )


def test_the_centred_filter_reads_the_future_and_no_config_can_name_it(reproduction, plant):
    from reproduction.one_day import centred, eves

    flow = np.r_[np.zeros(10), 1, np.zeros(10)]
    assert eves(centred(flow, [1, 0.5]), 1)[10, 0] == 0.25
    assert eves(flow, 3)[10].tolist() == [0, 0, 0]
    plant.configure(keys='chain = ["lagged_centred"]')
    assert "there is no model" in plant.command("run", "--once").err


def test_every_method_goes_from_train_to_sqlite_and_serves_without_the_training_libraries(plant):
    readings = real_river("north_fork")
    plant.gauge(readings.loc["2009":"2012"])
    plant.gauge(real_river("grand_cane").loc["2012"], "new.csv")
    plant.configure(stations=STATION + NEW)
    monthly = plant.folder / "monthly.csv"
    readings["discharge"].loc["1994":"2008"].resample("MS").mean().to_csv(monthly)
    assert plant.command("import", monthly, "--monthly", "--station", "river").status == 0

    names = ",".join(NEXT_DAY_MODELS)
    with brief_training():
        trained = plant.command("train", "--station", "river", "--models", names)
    assert trained.status == 0, trained.err
    assert "months from 1994-01 to 2012-12" in trained.out
    command = ["run", "--once", "--today", "2013-01-01", "--config", plant.config_path]
    served = subprocess.run([sys.executable, "-c", SERVE, *command], capture_output=True, text=True)
    assert served.returncode == 0, served.stderr

    for station in ("river", "new"):
        daily = plant.column("SELECT DISTINCT model FROM forecasts WHERE station = ?", station)
        assert set(NEXT_DAY_MODELS) <= set(daily)
    assert set(plant.column("SELECT model FROM outlooks")) == set(MONTHLY_METHODS)


def test_a_hindcast_of_a_next_day_model_prints_the_papers_scores_by_flow_range(tmp_path):
    real_river("furnas").loc["2019":].to_csv(tmp_path / "furnas.csv")
    out = tmp_path / "hindcast.csv"
    result = inflowd("hindcast", tmp_path / "furnas.csv", "--out", out, "--models", "lagged")
    assert result.status == 0, result.err
    table = result.out[result.out.index("The next day, by observed flow") :].splitlines()
    assert table[1].split()[3:] == "R² RMSE MAE %SEP E1 E2 ARV PI AIC BIC".split()  # noqa: SIM905
    assert sum(" lagged " in line for line in table[2:-1]) == 5
