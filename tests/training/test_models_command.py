import hashlib
import json
import sys
import zipfile

import pytest

from inflowd.store.models import bundle_folder
from support.plant import LAST_DAY, STATION, Plant, inflowd


@pytest.fixture
def exported(plant, light_bundle):
    path = plant.folder / "bundle.zip"
    assert plant.install(light_bundle).command("models", "export", "--out", path).status == 0
    return path


@pytest.fixture
def server(tmp_path, river):
    """A second installation, with the same gauge and no model."""
    (tmp_path / "server").mkdir()
    return Plant(tmp_path / "server").configure().gauge(river)


def test_the_list_says_what_to_do_when_there_is_no_model(plant):
    assert plant.command("models").out == "river has no model yet. Run `inflowd train`.\n"


def test_the_config_may_be_given_before_or_after_the_subcommand(plant, light_bundle):
    plant.install(light_bundle)
    before = inflowd("models", "--config", plant.config_path, "list")
    assert f"{light_bundle.version}  active" in before.out
    assert before.out == plant.command("models", "list").out == plant.command("models").out


def test_a_rollback_restores_the_version_before_and_can_be_undone(
    plant, old_bundle, light_bundle, statuses
):
    plant.install(old_bundle).install(light_bundle)
    assert plant.command("models", "rollback").status == 0
    assert list(statuses().values()) == ["active", "rolled_back"]
    plant.cycle(LAST_DAY)
    assert plant.column("SELECT bundle_version FROM forecast_days") == [old_bundle.version]
    assert "no earlier version" in plant.command("models", "rollback").err
    assert "Rolled back by hand" in plant.command("models", "show", "202006").out
    assert plant.command("models", "promote", "202006").status == 0
    assert list(statuses().values()) == ["retired", "active"]


@pytest.mark.parametrize("command", [["rollback"], ["promote", "2019"], ["export", "2019"]])
def test_a_damaged_version_is_not_put_to_use(plant, old_bundle, light_bundle, statuses, command):
    plant.install(old_bundle).install(light_bundle)
    (bundle_folder(plant.config.state, "river", old_bundle.version) / "manifest.json").unlink()
    result = plant.command("models", *command)
    assert (result.status, "cannot be used" in result.err) == (1, True)
    assert list(statuses().values()) == ["retired", "active"]


@pytest.mark.parametrize(("text", "words"), [("20", "could be"), ("../x", "no version")])
def test_a_version_that_is_unknown_or_ambiguous_is_bad_input(
    plant, old_bundle, light_bundle, text, words
):
    result = plant.install(old_bundle).install(light_bundle).command("models", "promote", text)
    assert (result.status, words in result.err) == (2, True)


def test_with_several_stations_a_rollback_asks_which(plant):
    plant.configure(stations=STATION + STATION.replace('"river"', '"other"'))
    assert "--station" in plant.command("models", "rollback").err


def test_an_export_does_not_overwrite_another_kind_of_file(plant, exported):
    assert plant.command("models", "export", "--out", exported).status == 0
    assert plant.command("models", "export", "--out", plant.config_path).status == 2


def test_a_server_without_tensorflow_gives_the_numbers_of_the_machine_that_trained(
    plant, server, bundle, monkeypatch
):
    path = plant.folder / "bundle.zip"
    plant.install(bundle).command("models", "export", "--out", path)
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    assert "is now in service" in server.command("models", "import", path).out
    for own in (plant, server):
        own.cycle(LAST_DAY)
    assert "cnn_qt" in server.column("SELECT DISTINCT model FROM forecasts")
    assert server.query("SELECT * FROM forecasts") == plant.query("SELECT * FROM forecasts")


def test_an_import_that_is_worse_is_refused_unless_forced(plant, server, old_bundle, light_bundle):
    path = plant.folder / "bundle.zip"
    plant.install(old_bundle).command("models", "export", "--out", path)
    server.install(light_bundle).cycle(LAST_DAY)
    assert "was refused" in server.command("models", "import", path).out
    assert "now in service. Forced" in server.command("models", "import", path, "--force").out


def test_a_bundle_for_another_gauge_needs_the_station_named(server, exported):
    server.configure(stations=STATION.replace('"river"', '"other"'))
    assert "was trained for 'river'" in server.command("models", "import", exported).err
    assert server.command("models", "import", exported, "--station", "other").status == 0


def edited(change, is_signed=True):
    def edit(files):
        manifest = json.loads(files["manifest.json"])
        change(manifest)
        if is_signed:
            content = json.dumps(manifest["bundle"], sort_keys=True).encode()
            manifest["sha256"] = hashlib.sha256(content).hexdigest()
        return files | {"manifest.json": json.dumps(manifest, sort_keys=True)}

    return edit


def with_network(name, content, signed):
    def change(manifest):
        models = manifest["bundle"]["models"]
        models[name] = models["t2d"] | {"network_sha256": hashlib.sha256(signed).hexdigest()}

    return lambda files: edited(change)(files) | ({f"{name}.tflite": content} if content else {})


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (edited(lambda own: own["bundle"].update(highest_flow=1), False), "wrong checksum"),
        (with_network("t2d", b"other", b"network"), "t2d.tflite is damaged (wrong checksum)"),
        (with_network("t2d", None, b"network"), "t2d.tflite cannot be read"),
        (edited(lambda own: own.update(format_version=99)), "has format 99"),
        (with_network("later_model", b"network", b"network"), "upgrade inflowd"),
        (with_network("../t2d", None, b"network"), "path outside its own folder"),
        (lambda files: files | {"../escaped": "x"}, "path outside its own folder"),
        (lambda files: files | {"..\\escaped": "x"}, "path outside its own folder"),
        (edited(lambda own: own["bundle"].update(ranking=[])), "cannot make a forecast"),
        (edited(lambda own: own["bundle"].update(trained_through="2999-01-01")), "still to come"),
        (lambda files: {}, "has no manifest.json"),
        (
            edited(lambda own: own["bundle"]["models"]["t2d"]["parameters"].update(more=1)),
            "t2d has been edited",
        ),
    ],
)
def test_a_bad_bundle_is_refused_with_its_fault(server, exported, spoil, words):
    with zipfile.ZipFile(exported) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(exported, "w") as archive:
        for name, content in spoil(files).items():
            archive.writestr(name, content)
    result = server.command("models", "import", exported)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert words in result.err
    assert not server.config.state.exists()


def test_a_file_that_was_cut_short_or_is_absent_is_refused(server, exported):
    exported.write_bytes(exported.read_bytes()[:-200])
    assert "damaged, or is not a zip" in server.command("models", "import", exported).err
    assert "there is no file" in server.command("models", "import", server.folder / "none").err
