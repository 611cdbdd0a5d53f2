import subprocess
import sys
import zipfile

from support.outside import PROJECT
from support.plant import inflowd


def test_the_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=PROJECT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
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
