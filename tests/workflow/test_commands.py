"""What users type, end to end."""

import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from running import ROOT, TINY, command, environment, metrics_of, run_here

import wearlab
from wearlab.cli import main
from wearlab.datasets.sphere import ACTIVITIES

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]


def snapshot(folder):
    files = [file for file in folder.rglob("*") if file.is_file() and file.name != "lock"]
    return {file: file.stat().st_mtime_ns for file in files}


def test_a_sweep_leaves_every_file_and_the_other_command_then_does_nothing(project):
    sweep = "smooth.neighbours.before=1,3"
    first = command(
        project, "--cores", "12", "--config", *TINY, f"overrides={sweep}", program=SNAKEMAKE
    )
    assert first.returncode == 0, first.stderr
    lines = [line for line in first.stderr.splitlines() if not line.startswith("Using workflow")]
    assert "SIMULATED" in lines[0]
    assert "SIMULATED" in lines[-1]
    run = project / "results/tiny/simulated,smooth.neighbours.before=3"
    assert f"{metrics_of(run)['headline']['value']:.4f}" in first.stderr
    names = {
        "config.yaml",
        "metrics.json",
        "report.html",
        "model",
        "held_out.csv",
        "predictions.parquet",
        "notes.csv",
        "confusion.svg",
        "timeline.svg",
        "submission.csv",
    }
    assert {file.name for file in run.glob("[!.]*")} == names
    held_out = pd.read_csv(run / "held_out.csv")
    assert list(held_out) == ["recording", "start", "end", *ACTIVITIES]
    assert len(held_out.drop_duplicates(["recording", "start"])) == len(held_out) == 4 * 60
    np.testing.assert_allclose(held_out[list(ACTIVITIES)].sum(axis=1), 1, atol=1e-5)
    assert len(list(project.glob("results/cache/train/*"))) == 2

    before = snapshot(project / "results")
    again = command(project, "run", *TINY, sweep)
    assert again.returncode == 0
    assert "Nothing to be done" in again.stderr
    assert snapshot(project / "results") == before


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["experiment=tiny", "split.sed=1", "simulate=true"], "split.seed"),
        (["experiment=tiny", "data.path=broken.zip"], "broken.zip is cut short"),
    ],
)
def test_a_mistake_ends_with_status_2_and_its_message(project, words, message):
    (project / "broken.zip").write_bytes(b"PK\x03\x04 and no more")
    result = command(project, "run", *words)
    assert result.returncode == 2
    assert message in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr
    assert not list(project.glob("results/cache/*/*/job.json"))


def test_prune_deletes_only_what_no_run_was_made_from(project):
    kept, dropped = run_here(*TINY, "learner.other.smoothing=1,2")
    shutil.rmtree(dropped)
    results, cache = snapshot(kept), snapshot(project / "results/cache")
    assert main(["prune", "--dry-run"]) == 0
    assert snapshot(project / "results/cache") == cache
    assert main(["prune"]) == 0
    assert len(list(project.glob("results/cache/train/*"))) == 2
    pruned = snapshot(project / "results/cache")
    run_here(*TINY, "learner.other.smoothing=1")
    assert snapshot(project / "results/cache") == pruned
    assert snapshot(kept) == results


def test_init_copies_the_configs_and_keeps_the_users(project):
    (project / "config/config.yaml").write_text("mine")
    assert main(["init"]) == 0
    assert (project / "config/config.yaml").read_text() == "mine"
    copied = "config/experiment/sphere_paper.yaml"
    assert (project / copied).read_text() == (ROOT / copied).read_text()


def test_the_documented_plugin_trains_and_loads_only_when_trusted(project):
    page = (ROOT / "docs/extending.md").read_text()
    for name, text in re.findall(r"`([\w/.]+)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
        (project / name).parent.mkdir(parents=True, exist_ok=True)
        (project / name).write_text(text)
    (run,) = run_here(*TINY, "plugin=mine", "data.twin.people=8", "data.twin.seconds=200")
    stages = metrics_of(run)["stages"]
    assert stages["nearest"]["scores"]["brier"] < stages["prior"]["scores"]["brier"]
    assert "svm" in stages
    with pytest.raises(wearlab.WearlabError, match=r"--trust my_parts\.Swing"):
        wearlab.load(run)
    assert wearlab.load(run, trust=["my_parts.Swing", "my_parts.Nearest"]).classes == ACTIVITIES


def test_the_wheel_runs_in_an_empty_folder(project, tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", str(target)]
    assert command(ROOT, program=build).returncode == 0
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target"]
    assert command(target, ".", *target.glob("*.whl"), program=install).returncode == 0
    result = command(project, "run", *TINY, env=environment(PYTHONPATH=str(target)))
    assert result.returncode == 0, result.stderr
    assert str(target / "wearlab/bundled") in (project / "results/snakemake.log").read_text()
    assert (project / "results/tiny/simulated/report.html").stat().st_size


def test_a_cut_down_experiment_on_the_real_data(real_data, project):
    (run,) = run_here(
        "experiment=tiny",
        f"data.path={real_data / 'sphere.zip'}",
        "data.source.people=[2,6,9,10]",
        "data.source.test_clips=20",
        "features=sphere_paper",
        "learner.other={_target_:wearlab.learn.forest.Forest,trees:10}",
    )
    metrics = metrics_of(run)
    assert metrics["data"]["release"] == "DrivenData"
    assert metrics["headline"]["value"] < 0.9 * metrics["headline"]["baseline"]
    header, first, *_ = (run / "submission.csv").read_text().splitlines()
    assert header == ",".join(["record_id", "start", "end", *ACTIVITIES])
    assert first.startswith("11,0,1,")
