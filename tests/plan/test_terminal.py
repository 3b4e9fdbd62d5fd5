"""What the terminal shows."""

import io
import re
from importlib.metadata import version
from importlib.util import find_spec
from types import SimpleNamespace

import pytest
import yaml
from rich.console import Console
from running import ROOT, TINY, command, plan_of

from wearlab import progress
from wearlab.cli import main
from wearlab.parts import locate
from wearlab.plan.compose import compose_config
from wearlab.plan.display import Display
from wearlab.plan.home import options_of
from wearlab.plan.request import Request
from wearlab.plan.schema import Config, Step
from wearlab.plan.settings import declared_settings, settings_of


def test_cfg_job_prints_the_config_that_would_run_and_leaves_nothing(project, capsys):
    assert main(["run", "-m", "--cfg", "job", *TINY, "split.seed=3,4", "hydra.mode=MULTIRUN"]) == 0
    assert not (project / "results").exists()
    jobs = plan_of(*TINY, "split.seed=3,4").jobs.values()
    configs = [job.spec["config"] for job in jobs if job.stage == "report"]
    assert list(yaml.safe_load_all(capsys.readouterr().out)) == configs


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"wearlab {version('wearlab')}\n"


def test_list_tells_which_data_is_there(project, capsys, monkeypatch):
    names = ["activity", "phone", "tiny"]
    monkeypatch.setattr("wearlab.plan.listing.options_of", lambda group: names)
    (project / "resources/phone").mkdir(parents=True)
    assert main(["list"]) == 0
    _, activity, phone, tiny, *_ = capsys.readouterr().out.splitlines()
    assert "data.path=" in activity
    assert "found" in phone
    assert "missing: add download=true" in tiny


def test_list_explains_settings_that_can_all_be_overridden(project, capsys):
    assert main(["list", "phone"]) == 0
    groups, _, rest = capsys.readouterr().out.partition("\nSettings.")
    assert "* recent" in groups
    assert "hidden Markov model" in groups
    rows = [line.split(maxsplit=2) for line in rest.splitlines() if line.startswith("learner.")]
    assert all(len(row) == 3 for row in rows)
    words = [f"{key}={value}" for key, value, _ in rows if key.count(".") == 2]
    assert any(word.startswith("learner.logistic.iterations=") for word in words)
    assert plan_of("experiment=phone", "simulate=true", *words).runs


@pytest.mark.parametrize("terminal", [False, True])
def test_many_shards_show_as_stages_and_a_long_job_is_heard(
    tmp_path, capsys, monkeypatch, terminal
):
    jobs = [
        SimpleNamespace(stage=stage, name=f"x: {stage} ({n})", receipt=tmp_path / f"{stage}{n}")
        for stage in ("clean", "features")
        for n in range(150)
    ]
    monkeypatch.setattr(progress, "EVERY_S", 0)
    monkeypatch.setenv(progress.AS_DATA, "1")
    list(progress.track(range(2), jobs[-1].name))
    screen, display = io.StringIO(), Display(jobs, announces=True)
    console = Console(file=screen, force_interactive=terminal, force_terminal=terminal, width=120)
    with display.shown(console):
        for job in jobs:
            display.handle_line(job.name)
            display.handle_line("wearlab: a file was left out")
            if job is not jobs[-1]:
                job.receipt.touch()
        display.handle_line(capsys.readouterr().err.rstrip())
    text = screen.getvalue()
    assert text.count("a file was left out") == 1
    assert "x: features (149): 1 of 2" in text
    assert "149/150" in text if terminal else len(text.splitlines()) == 4


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("1 / 0", "ZeroDivisionError: division by zero"), ("os.kill(os.getpid(), 9)", "was killed")],
)
def test_a_failure_shows_its_cause_and_the_scheduler_only_in_the_log(project, fault, cause):
    (project / "mine.py").write_text(f"import os\nclass Odd:\n def clean(self, recording): {fault}")
    result = command(project, "run", *TINY, "+clean.odd._target_=mine.Odd")
    assert result.returncode == 1
    *_, failure, where = result.stderr.splitlines()  # a slow machine prints progress before
    assert "Select jobs" not in result.stderr
    assert "Traceback" not in result.stderr
    assert failure.startswith("wearlab: tiny: clean")
    assert cause in failure
    assert (project / where.split()[-1]).exists()
    assert "Select jobs" in (project / "results/snakemake.log").read_text()


def test_every_setting_of_a_shipped_config_is_explained_where_it_is_declared():
    text = "".join(file.read_text() for file in (ROOT / "config").rglob("*.yaml"))
    parts = set(re.findall(r"_target_: *([\w.]+)", text))
    if not find_spec("torch"):
        parts = {part for part in parts if ".deep.modules." not in part}
    for part in parts:
        locate(part)
    rows = {part: declared_settings(part) for part in [*parts, Config, Step, Request]}
    for name in options_of("experiment"):
        settings = compose_config(name, (), simulated=False)
        rows[name] = [row for row in settings_of(settings) if row.key not in Config.model_fields]
    bare = {(owner, row.key) for owner, own in rows.items() for row in own if not row.meaning}
    assert sum(map(len, rows.values())) > 1000
    assert not bare


def test_list_has_the_root_keys_the_studys_and_the_readers(project, capsys):
    assert main(["list", "activity"]) == 0
    keys = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert keys >= {*Config.model_fields, "simulated", "data.own", "about.caveats", "data.twin"}
    assert keys >= {"data.source.rate_hz", "data.reader.date_order", "sample_ticks", "track"}
