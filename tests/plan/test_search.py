"""Searching with Optuna, and Hydra's other words."""

import math
import re
import shlex
from importlib import import_module

import pytest
from running import metrics_of

from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.files import read_json
from wearlab.plan import launch, session
from wearlab.plan.request import choices_of
from wearlab.plan.search import Space, propose
from wearlab.plan.sweeper import OPTUNA, parse_sweeper
from wearlab.stages.job import FAILURES, module_of

SEARCH = ["run", "-m", "-c", "1", "experiment=tiny", "simulate=true", "track=false", OPTUNA]
SEARCH += ["transfer=null", "search=null", "stack=null", "data.submission=false"]


def drawn(*words, loss=lambda value: 0.0):
    sweeper, overrides = parse_sweeper([OPTUNA, *words])
    values = []

    def losses_of(trials):
        values.extend(choices_of(word, 1)[0].value for (word,) in trials)
        return [loss(value) for value in values[-len(trials) :]]

    propose(Space.of(overrides), sweeper, losses_of)
    return values


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("a=int(interval(1,3))", {1, 2, 3}),
        ("a=tag(log,int(interval(1,2)))", {1, 2}),
        ("a=range(1,7,2)", {1, 3, 5}),
        ("a=range(0.1,0.35,0.1)", {0.1, 0.2, 0.3}),
        ("a=x,null,'y z'", {"x", None, "y z"}),
        ("+hydra.sweeper.params.a='choice(1,2)'", {1, 2}),
    ],
)
def test_a_space_has_these_values(word, values):
    found = drawn(word, "hydra/sweeper/sampler=random")
    assert set(map(repr, found)) == set(map(repr, values))


def test_intervals_are_covered_on_their_own_scale():
    logarithmic = drawn("a=tag(log,interval(1e-8,1))", "hydra/sweeper/sampler=random")
    assert 1e-8 <= min(logarithmic) < 1e-6
    narrow = drawn("a=interval(0.9999,0.99999)", "hydra/sweeper/sampler=random")
    assert len(set(narrow)) == 20
    assert 0.9999 <= min(narrow) < max(narrow) <= 0.99999


def test_a_search_is_seeded_can_be_extended_and_closes_in_past_failures():
    def loss(value):
        return math.inf if value > 0.6 else abs(value - 0.3)

    values = drawn("a=interval(0,1)", "hydra.sweeper.n_trials=30", loss=loss)
    assert drawn("a=interval(0,1)", "hydra.sweeper.n_trials=13", loss=loss) == values[:13]
    assert drawn("a=interval(0,1)", "hydra.sweeper.sampler.seed=1", loss=loss) != values[:20]
    assert sum(loss(v) < 0.1 for v in values[10:]) > 8  # at random, 4 would be


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["hydra/launcher=joblib"], "--cores"),
        (["hydra.run.dir=out"], "cd to the folder"),
        (["hydra.verbose=true"], "--verbose"),
        (["hydra/sweeper=ax"], "'basic' or 'optuna'"),
        (["hydra.sweeper.n_trials=3"], f"Add {OPTUNA}"),
        ([OPTUNA, "hydra.sweeper.ntrials=3"], "hydra.sweeper.n_trials"),
        ([OPTUNA, "hydra.sweeper.n_trials=0"], "greater than"),
        ([OPTUNA, "hydra.sweeper.storage=sqlite:///a.db"], "same command resumes"),
        (["~hydra.callbacks"], "Drop it"),
        (["split.seed=interval(0,9)"], f"Add {OPTUNA}"),
        ([OPTUNA], "nothing to search"),
        ([OPTUNA, "split.seed=tag(log,interval(0,9))"], "above 0"),
        ([OPTUNA, "evaluate.headline=f1,brier"], "scored alike"),
        ([OPTUNA, "split.sed=range(0,9)"], "Did you mean 'split.seed'"),
        ([OPTUNA, "split.seed=range(0,9)", "hydra.sweeper.direction=maximize"], "minimize brier"),
    ],
)
def test_what_cannot_work_says_what_to_type(project, capsys, words, advice):
    assert main(["run", "-m", "experiment=tiny", "simulate=true", *words]) == 2
    assert advice in capsys.readouterr().err
    assert not list(project.glob("results/cache/*/*/job.json"))


@pytest.fixture
def executed(monkeypatch):
    """Stands in for Snakemake, and lists the jobs that ran; one value fails in its job."""
    jobs = []

    def snakemake(words):
        for job in session.open_plan({}, 1, dry_run=False).jobs.values():
            ready = all((folder / "job.json").exists() for folder in job.inputs.values())
            if job.stage == "smooth" and job.spec["learner"]["before"] == 2:
                with pytest.raises(SystemExit):
                    job._fail(WearlabError("Two is too many."))
            elif ready and not job.receipt.exists():
                jobs.append(job)
                job.execute(import_module(module_of(job.stage)).run)
        return not list(FAILURES.glob("*"))

    monkeypatch.setattr(launch, "_snakemake", snakemake)
    return jobs


def test_trials_share_jobs_survive_failures_resume_and_name_the_best(project, executed, capfd):
    words = [*SEARCH, "smooth.neighbours.before=choice(-1,0,2,4)", "hydra.sweeper.n_trials=10"]
    assert main(words) == 0
    said = capfd.readouterr().err
    assert re.search("before=-1  failed: .* cannot be -1", said)
    assert re.search("before=2  failed: .* Two is too many", said)
    assert [job.stage for job in executed].count("train") == 2
    runs = sorted(project.glob("results/tiny/*"), key=lambda r: metrics_of(r)["headline"]["value"])
    *_, caveat, overrides, command = said.splitlines()
    assert "optimistic" in caveat
    assert overrides.split()[-1] in metrics_of(runs[0])["overrides"]
    assert len(runs) == 2
    (sweep,) = map(read_json, project.glob("results/.sweeps/*.json"))
    assert {project / run for run in sweep["runs"]} == set(runs)

    executed.clear()
    assert main(words) == main([*shlex.split(command)[1:], "track=false"]) == 0
    assert overrides in capfd.readouterr().err
    assert not executed
