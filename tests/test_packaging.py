import subprocess
import sys
import zipfile

import pytest

from inflowd_models.methods.pretrained.weights import load_weights
from support.outside import PROJECT
from support.plant import inflowd


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=PROJECT, check=True, capture_output=True)
    (path,) = folder.glob("*.whl")
    return path


def test_the_wheel_holds_the_pretrained_network_and_its_card(wheel, tmp_path):
    folder = "inflowd_models/methods/pretrained"
    names = [f"{folder}/pretrained.{suffix}" for suffix in ("tflite", "json")]
    zipfile.ZipFile(wheel).extractall(tmp_path, names)
    assert load_weights(tmp_path / folder) == load_weights()


def test_the_wheel_runs_the_demo_outside_the_checkout(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    # The checkout is taken off the path, and TensorFlow hidden as in a base install.
    script = (
        f"import sys; sys.path = ['site'] + [p for p in sys.path if p not in "
        f"{[str(PROJECT / 'daemon'), str(PROJECT / 'models')]}]; sys.modules['tensorflow'] = None;"
        "from inflowd.cli import demo; demo.YEARS, demo.REPLAYED_DAYS = 4, 5;"
        "from inflowd.cli.main import main; main(['demo'])"
    )
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "SIMULATED" in result.stdout and "FROM latest_forecast" in result.stdout
    assert "TensorFlow is not installed" in result.stderr
    assert "(live" in inflowd("status", "--config", tmp_path / "inflowd-demo/config.toml").out


def test_the_demo_leaves_a_real_installation_alone(plant):
    before = plant.config_path.read_text()
    assert inflowd("demo", "--dir", plant.folder).status == 2
    assert plant.config_path.read_text() == before
