"""The flags, arguments, members, routes and config keys that releases have offered."""

import inspect
from argparse import ArgumentParser
from importlib import import_module
from typing import get_type_hints

import pytest

import wearlab
from wearlab.live.feed import Hub
from wearlab.live.server import make_app
from wearlab.live.takes import Study
from wearlab.plan.compose import compose_config
from wearlab.plan.home import options_of
from wearlab.plan.request import expand
from wearlab.plan.schema import parse_any_config
from wearlab.plan.windows import LabelledWindows

READING = """--rate-hz 50 --time-column t --time-unit ms --date-order dmy --encoding utf-8
    --acceleration-columns a,b,c --acceleration-unit g --gyroscope-columns d,e,f
    --gyroscope-unit deg/s --gravity --no-gravity --decimal comma"""
SIMULATED = ("activity", "cohort", "days", "phone", "outcome", "regression")
COMMAND_LINES = [
    "run experiment=phone simulate=true -c 1 --cores all --profile slurm",
    "ui --port 5001",
    f"inspect a.csv b.csv --json --plot a.png {READING}",
    f"predict model a b -o c --output c --events --measures --between 1 2 --trust a.B {READING}",
    "live model --trust a.B --watch a --study b --max-study-mb 5 --port 0 --network",
    "live --replay a.csv --host localhost --certificate a.pem --key b.pem",
    "init folder",
    "prune -n --dry-run",
    "run -m --multirun --cfg job -p a --package a --resolve -v --verbose",
    "predict model a -o b --details --report c --days d --valid-hours 9 --zone UTC --site a=b",
    "list phone",
    *(f"simulate {kind} folder" for kind in SIMULATED),
    "evaluate model folder evaluate.headline=mcc -o a --output a --site a=b --trust a.B",
    "adapt model folder data.skip_unreadable=true -o a --output a --site a=b --trust a.B",
    "compare a b -o c.tex --output c.csv",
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
    "Model.days": "self recording",
    "run": "",
    "windows": "folder",
}
KEYWORDS = {
    "Model.predict": "details",
    "Model.events": "details",
    "Model.days": "valid_hours",
    "run": "overrides cores",
    "windows": "overrides length_s step_s rate_hz",
}
MEMBERS = {
    wearlab.Model: "classes sites simulated",
    wearlab.Recording: "origin zone",
    wearlab.Run: "name score scores predictions model config metrics folder",
    LabelledWindows: "X y people channels rate_hz recordings starts",
}
# Those that release 1 lacked; its own are in config-1.zip.
CONFIG_FILES = {
    "clean": "cohort even outcome own_rate timestamps",
    "data": """cohort daphnet days dsads forth gait_back hapt numbers participants sleep
        utd_mhad""",
    "evaluate": "activity lower_back number outcome",
    "experiment": "cohort days lower_back outcome regression windows",
    "features": """bare daily every_channel every_sensor foot_frame gait latest_sample movement
        peak_gap raw rhythm shocks statistics stride_shape trunk_frame""",
    "label": "cohort landings number outcome windows",
    "learner": """activity beyond_pace cnn cohort compact deepconvlstm foot_strike
        foot_strike_paper forest kernel_ridge lower_back phone phone_paper quick regression steps
        steps_paper tinyhar windows""",
    "rule": "best_feature halves linear peaks plain_forest threshold tiny_tree",
    "smooth": "activity average interval recent",
    "split": """each_person later_sessions learning_curve phone_paper ten_groups
        within_person""",
    "stack": "blend pool weighted_mean",
}
# Keys that belong to no part; the parts' settings are in parts.txt.
OVERRIDES = {
    "windows": """seed=1 data.test_path=a data.audit=false data.skip_unreadable=true data.shard_mb=1
        split.test=[a] split.curve=[1] split.break_at=0.5 evaluate.headline=kappa
        evaluate.metrics=[accuracy,balanced_accuracy,f1,precision,recall,g_mean,mcc,auroc,brier]""",
    "activity": "evaluate.metrics=[average_precision,log_loss] evaluate.smoothed=false",
    "regression": "evaluate.metrics=[mae,rmse,r2,bias,coverage,interval_width]",
    "outcome": "label.level=recording evaluate.permutations=9",
    "days": "days.zone=UTC days.site=wrist days.intensity.moderate_mg=80",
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
    assert set(KEYWORDS.get(name, "").split()) <= signature.parameters.keys()


@pytest.mark.parametrize("owner", MEMBERS)
def test_a_class_has_its_members(owner):
    assert set(MEMBERS[owner].split()) <= {*dir(owner), *get_type_hints(owner)}


def test_the_live_server_has_its_routes(tmp_path):
    app = make_app(Hub(None), Study(tmp_path, 1), authority=b"certificate")
    routes = {resource.canonical for resource in app.router.resources()}
    assert routes >= {"/", "/monitor", "/phone/socket", "/monitor/socket", "/wearlab.cer"}


@pytest.mark.parametrize("group", CONFIG_FILES)
def test_a_group_has_its_files(group):
    assert set(CONFIG_FILES[group].split()) <= set(options_of(group))


@pytest.mark.parametrize("experiment", OVERRIDES)
def test_an_experiment_takes_its_keys(experiment):
    (changes,) = expand(OVERRIDES[experiment].split(), most=1)
    assert parse_any_config(compose_config(experiment, changes, simulated=False))
