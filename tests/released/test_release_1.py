"""What a user of release 1 typed, configured and programmed still works."""

import inspect
import shutil
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path
from zipfile import ZipFile

import pytest
from running import ROOT, metrics_of, plan_of, run_here

import wearlab
from wearlab.live.feed import Hub
from wearlab.live.server import make_app
from wearlab.live.takes import Study
from wearlab.nested import flatten
from wearlab.parts import locate
from wearlab.plan.compose import overlaid
from wearlab.plan.request import Change

HERE = Path(__file__).parent
COPIED_BY_INIT = HERE / "config-1.zip"
with ZipFile(COPIED_BY_INIT) as archive:
    CONFIG_FILES = archive.namelist()
EXPERIMENTS = [Path(name).stem for name in CONFIG_FILES if "/experiment/" in name]
KEYS_OF_ANY_LEARNER = {"inputs", "over", "bags", "refit", "threads", "target", "folds"}

READING = """--rate-hz 50 --time-column t --time-unit ms --date-order dmy --encoding utf-8
    --acceleration-columns a,b,c --acceleration-unit g --gyroscope-columns d,e,f
    --gyroscope-unit deg/s --gravity --no-gravity --decimal comma"""
COMMAND_LINES = [
    "run experiment=phone simulate=true -c 1 --cores all --profile slurm",
    "ui --port 5001",
    f"inspect a.csv b.csv --json --plot a.png {READING}",
    f"predict model a b -o c --output c --events --measures --between 1 2 --trust a.B {READING}",
    "live model --trust a.B --watch a --study b --max-study-mb 5 --port 0 --network",
    "live --replay a.csv --host localhost --certificate a.pem --key b.pem",
    "init folder",
    "prune -n --dry-run",
]
# Each callable's leading parameters. Any that follow need defaults.
PARAMETERS = {
    "load": "path trust",
    "Model.predict": "self recording",
    "Model.events": "self recording measures",
    "Streamer": "model",
    "Streamer.push": "self times acceleration gyroscope",
    "FileReader": "",
    "FileReader.read": "self path",
    "Recording": "name streams start end person annotations subset notes",
    "Recording.stream": "self name",
    "Recording.between": "self start end",
    "Stream": "times values channels unit rate_hz gravity",
}


@pytest.mark.parametrize("line", COMMAND_LINES, ids=lambda line: line.split()[0])
def test_a_command_takes_its_flags(line):
    name, *words = line.split()
    parser = ArgumentParser(allow_abbrev=False)
    import_module(f"wearlab.commands.{name}").configure(parser)
    assert parser.parse_known_intermixed_args(words)[1] == []


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_function_takes_its_arguments(name):
    owner, _, method = name.partition(".")
    function = getattr(getattr(wearlab, owner), method) if method else getattr(wearlab, owner)
    signature, released = inspect.signature(function), PARAMETERS[name].split()
    assert list(signature.bind(*released).arguments) == released


def test_the_live_server_has_its_routes(tmp_path):
    app = make_app(Hub(None), Study(tmp_path, 1), authority=b"certificate")
    routes = {resource.canonical for resource in app.router.resources()}
    assert routes >= {"/", "/monitor", "/phone/socket", "/monitor/socket", "/wearlab.cer"}


def test_every_config_file_can_be_picked():
    assert not [name for name in CONFIG_FILES if not (ROOT / name).is_file()]


@pytest.mark.parametrize(
    "experiment",
    [pytest.param(name, marks=[pytest.mark.neural] * (name == "sphere")) for name in EXPERIMENTS],
)
def test_its_configs_are_planned_and_their_keys_override_todays(project, experiment):
    shutil.unpack_archive(COPIED_BY_INIT, project)
    assert plan_of(f"experiment={experiment}", "simulate=true").runs
    released = flatten(overlaid(experiment, (), simulated=False))
    shutil.rmtree(project / "config")

    changes = [Change.of(k, v) for k, v in released.items() if v != {} and "_target_" not in k]
    today = flatten(overlaid(experiment, changes, simulated=False))
    for change in changes:
        part, _, setting = change.key.rpartition(".")
        if (target := today.get(f"{part}._target_")) and setting not in KEYS_OF_ANY_LEARNER:
            inspect.signature(locate(target)).bind_partial(**{setting: change.value})


@pytest.mark.parametrize("data", ["simulate=true", "data.path=arrays"])
def test_a_users_own_parts_fill_every_role(project, monkeypatch, data):
    monkeypatch.syspath_prepend(HERE)
    shutil.copy(HERE / "own.yaml", project / "config/experiment")
    (project / "arrays").mkdir()
    import_module("own_parts").Shaking().write(project / "arrays")
    (run,) = run_here("experiment=own", data, "track=false")
    assert metrics_of(run)["scores"] == {"hits": 19}
    assert "My spread" in (run / "report.html").read_text()
    parts = ("Arrays", "Trim", "Pairs", "Spread", "Centres", "FirstWild")
    model = wearlab.load(run, trust=[f"own_parts.{name}" for name in parts])
    assert model.predict("arrays/bo.npy")["wild"].tolist() == [0] * 9 + [1] * 10
    assert model.events("arrays/bo.npy").values.tolist() == [["bo", 20, 22, "wild"]]
