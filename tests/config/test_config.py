import re
import shutil

import pytest

from inflowd.config import load_config
from inflowd.store.models import bundle_folder
from inflowd_models.methods.pretrained.weights import SHIPPED
from support.outside import PROJECT
from support.plant import STATION, inflowd


@pytest.mark.parametrize(
    ("sections", "keys", "message"),
    [
        (
            "[forecast]\nhorizon_day = 5",
            "",
            'forecast.horizon_day is not a known key; did you mean "horizon_days"?',
        ),
        ("[forecast]\nhorizon_days = 0", "", "forecast.horizon_days: it should be greater than"),
        ("[forcast]", "", 'did you mean "forecast"?'),
        (
            "",
            'chain = ["cnn-qt"]',
            'stations["river"].chain[1]: there is no model "cnn-qt"; did you mean "cnn_qt"?',
        ),
        ("", 'timezone = "Porto Velho"', "use a name like America/Sao_Paulo"),
        ("", '[[stations.sources]]\nkind = "onss"', 'there is no kind "onss"; did you mean "ons"?'),
        (
            "",
            '[[stations.sources]]\nkind = "ons"',
            'stations["river"].sources[1].reservoir is missing',
        ),
        (
            "",
            '[[stations.sources]]\nkind = "file"\npath = "a"\ncolum = "b"',
            'did you mean "column"?',
        ),
        ("", '[[stations]]\nid = "river"', 'two have the id "river"'),
        ("[storage]\ndirectory = state", "", "line 4"),
        ('[storage]\ndirectory =\u00a0"state"', "", "line 4: there is a no-break space"),
    ],
)
def test_a_fault_in_the_config_is_named_with_its_fix(plant, sections, keys, message):
    result = plant.configure(sections, keys).command("status")
    assert result.status == 2
    assert message in result.err
    assert "config.toml" in result.err


def test_a_missing_or_empty_config_says_what_to_do(plant):
    assert "add [[stations]]" in plant.configure(stations="").command("status").err
    plant.config_path.unlink()
    assert "inflowd init" in plant.command("status").err


def test_a_secret_under_the_wrong_key_is_not_repeated(plant):
    result = plant.configure(stations=STATION + 'pasword = "hunter2"').command("status")
    assert result.status == 2
    assert "hunter2" not in result.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows_is_read(plant, encoding):
    text = plant.configure(keys='name = "Santo Antônio"').config_path.read_text()
    plant.config_path.write_text(text, encoding=encoding, newline="\r\n")
    assert plant.config.stations[0].name == "Santo Antônio"


def test_init_writes_a_config_that_loads_and_overwrites_nothing(tmp_path):
    path = tmp_path / "plant" / "config.toml"
    assert inflowd("init", "--config", path, "--station", 'a "b"').status == 0
    config = load_config(path)
    assert (config.stations[0].id, config.state) == ('a "b"', tmp_path / "plant" / "state")
    assert inflowd("init", "--config", path).status == 2


def test_every_commented_key_of_the_sample_can_be_switched_on(tmp_path):
    path = tmp_path / "config.toml"
    inflowd("init", "--config", path)
    # A donor has to be a second station, which the sample lacks.
    text, count = re.subn(r"(?m)^# (?!donor)(\w+ = |\[)", r"\1", path.read_text())
    path.write_text(text)
    shutil.copytree(SHIPPED, tmp_path / "weights")
    assert count > 15
    assert load_config(path).forecast.chain == ("cnn_qt", "cnn_q")


def test_the_projects_example_is_santo_antonio_from_ons():
    (station,) = load_config(PROJECT / "config.toml").stations
    assert (station.id, list(station.named_sources)) == ("santo-antonio", ["ons", "jirau"])


def test_check_passes_a_sound_installation_and_writes_nothing(plant):
    result = plant.command("check")
    assert result.status == 0
    assert "source file gives discharge, turbidity up to 2020-12-31" in result.out
    assert not plant.config.state.exists()


def test_check_names_each_fault_with_a_fix(plant, bundle):
    plant.install(bundle)
    (bundle_folder(plant.config.state, "river", bundle.version) / "cnn_q.tflite").unlink()
    (plant.folder / "river.csv").unlink()
    result = plant.command("check")
    source, model = (line for line in result.out.splitlines() if line.startswith("FAULT"))
    assert result.status == 1
    assert "river.csv" in source
    assert "cnn_q.tflite" in model and "inflowd train --station river" in model


def test_a_database_that_is_not_one_is_reported_and_left_alone(plant):
    plant.config.state.mkdir()
    path = plant.config.state / "inflowd.db"
    path.write_text("not a database, but somebody's notes")
    for command in (["check"], ["run", "--once"]):
        result = plant.command(*command)
        assert (result.status, "backup" in result.out + result.err) == (1, True)
    assert path.read_text() == "not a database, but somebody's notes"
