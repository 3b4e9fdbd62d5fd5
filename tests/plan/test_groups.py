"""An override of a group takes effect or is refused, in every experiment that there is."""

import re
from itertools import product

import pytest
import yaml
from running import ROOT, TINY, plan_of

from wearlab.errors import WearlabError
from wearlab.plan.compatibility import borrowed_files
from wearlab.plan.compose import _compose_in, compose_config, overlaid
from wearlab.plan.request import expand
from wearlab.plan.schema import GROUPS, STEP_GROUPS
from wearlab.plan.summary import same_work

EXPERIMENTS = sorted(file.stem for file in (ROOT / "config/experiment").glob("*.yaml"))
REFUSALS = "no '.*' to refer to|cannot do without. Pick a file|is not installed|no simulator"
REFUSALS += "|learns nothing, and so has no use for learner"
BAYES = {"_target_": "wearlab.learn.linear.NaiveBayes"}
# For each group, a file that no experiment picks and that fits nearly all.
OTHER = {
    "data": {"source": {"_target_": "a.Source"}, "twin": {"_target_": "a.Twin"}},
    "clean": {"other": {"_target_": "wearlab.clean.order.Order"}},
    "label": {"target": "other", "ticks": {"_target_": "a.Ticks"}, "variables": {}},
    "split": {"seed": 7},
    "features": {"other": {"extractors": {"all": {"_target_": "wearlab.features.raw.Latest"}}}},
    "search": {"other": {"grid": {"smoothing": [1, 2]}}},
    "evaluate": {"headline": "other", "metrics": {"brier": {"class_weights": None}}},
    **{group: {f"other_{group}": BAYES} for group in STEP_GROUPS},
}


def write(file, content):
    file.parent.mkdir(parents=True, exist_ok=True)
    header = "# @package _global_\n" * (file.parent.name == "experiment")
    file.write_text(header + yaml.safe_dump(content, sort_keys=False))


def composed(experiment, *words, simulated=False):
    return compose_config(experiment, expand(words, 1)[0], simulated)


def work_of(*words):
    (run,) = plan_of(*words).runs
    return run.inputs["evaluate"]


@pytest.fixture(scope="module")
def others(tmp_path_factory):
    folder = tmp_path_factory.mktemp("others")
    for group in GROUPS:
        write(folder / "config" / group / "other.yaml", OTHER[group])
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        yield


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_a_group_holds_the_users_file_or_nothing_whatever_the_layer(others, experiment):
    blank = {"rule": {}} | yaml.safe_load((ROOT / "config/config.yaml").read_text())
    for group, path in product(GROUPS, (None, "own")):
        wishes = {f"{group}=other": OTHER[group], f"{group}=null": {}, f"~{group}": {}}
        for word, content in wishes.items():
            (changes,) = expand([word, f"data.path={path or 'null'}"], 1)
            wanted = blank[group] | content | ({"path": path} if group == "data" else {})
            assert overlaid(experiment, changes, simulated=not path)[group] == wanted, word


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_the_planned_steps_are_those_asked_for_or_the_cause_is_named(others, experiment):
    def planned(word, stage):
        try:
            plan = plan_of(f"experiment={experiment}", "simulate=true", word)
        except WearlabError as error:
            return str(error)
        jobs = [job for job in plan.jobs.values() if job.stage == stage]
        return {job.spec["learner"]["_target_"] for job in jobs}

    for word, stage in {
        "~stack": "stack",
        "smooth=null": "smooth",
        "learner=other": "train",
    }.items():
        outcome, wanted = planned(word, stage), {BAYES["_target_"]} if "other" in word else set()
        assert outcome == wanted or re.search(REFUSALS, str(outcome)), word


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_an_experiment_defines_no_step_or_feature_set_itself(experiment):
    content = yaml.safe_load((ROOT / f"config/experiment/{experiment}.yaml").read_text())
    for group in ("features", *STEP_GROUPS):
        for name, entry in content.get(group, {}).items():
            assert not {"_target_", "extractors"} & set(entry or ()), f"{group}.{name}"


def test_the_ablations_of_the_phone_study_differ(project):
    words = ["smooth=recent", "smooth=null", "smooth=hmm", "stack=null"]
    works = [work_of("experiment=phone", "simulate=true", word) for word in words]
    assert len(set(works)) == len(works)
    assert works[0] == work_of("experiment=phone", "simulate=true")
    assert works[1] == work_of("experiment=phone", "simulate=true", "~smooth")


def test_a_users_own_inline_steps_go_with_their_searches_but_a_plugins_stay(project):
    write(project / "config/learner/other.yaml", OTHER["learner"])
    (project / "config/plugin").mkdir()
    (project / "config/plugin/mine.yaml").write_text(
        f"# @package _global_\nlearner: {{mine: {BAYES}}}"
    )
    config = composed("tiny", "learner=other", "plugin=mine")
    assert set(config["learner"]) == {"other_learner", "mine"}
    assert config["search"] == {}


def test_an_experiments_settings_hold_for_what_a_file_inherits_from_its_own(project):
    data = composed("foot_strike", "data=treadmill")["data"]
    assert data["source"] == {"_target_": "wearlab.datasets.gait.Treadmill", "step": "contact"}
    mine = {"defaults": ["steps", "_self_"], "network": {"rounds": 3}}
    write(project / "config/learner/mine.yaml", mine)
    usual = composed("steps", simulated=True)["learner"]["network"]
    network = composed("steps", "learner=mine", simulated=True)["learner"]["network"]
    assert network == usual | {"rounds": 3}


def test_an_override_without_effect_is_pointed_out(project):
    assert plan_of(*TINY, "smooth=neighbours").notices == {
        "smooth=neighbours changes nothing.": ["tiny"]
    }
    assert not plan_of(*TINY, "smooth=neighbours,hmm").notices
    assert not same_work(plan_of(*TINY, "smooth=neighbours,hmm"))
    assert same_work(plan_of(*TINY, "data.url=a,b")) == [
        ["tiny/simulated,data.url=a", "tiny/simulated,data.url=b"]
    ]


def test_the_order_of_keys_counts_only_where_things_run_in_it(project):
    def reverse(node, path=""):
        if not isinstance(node, dict):
            return node
        keys = list(node) if path in ("/learner", "/features") else reversed(node)
        return {key: reverse(node[key], f"{path}/{key}") for key in keys}

    def keys():
        _compose_in.cache_clear()
        return set(plan_of(*TINY).jobs)

    before, file = keys(), project / "config/experiment/tiny.yaml"
    write(file, content := reverse(yaml.safe_load(file.read_text())))
    metrics = yaml.safe_load((ROOT / "config/evaluate/sphere.yaml").read_text())
    write(project / "config/evaluate/sphere.yaml", reverse(metrics))
    assert keys() == before
    write(file, content | {"learner": reverse(content["learner"])})
    assert keys() != before


@pytest.mark.parametrize(
    ("word", "served"),
    [
        ("learner=quick", "activity"),
        ("search=phone_paper", "phone_paper"),
        ("learner=regression", "regression"),
        ("label=number", "regression"),
    ],
)
def test_a_file_that_does_not_fit_names_the_experiments_that_it_serves(others, word, served):
    with pytest.raises(
        WearlabError, match=rf"{word} does not fit. It serves experiment={served}\."
    ):
        plan_of("experiment=cohort", "simulate=true", word)


def test_a_failure_while_preparing_is_not_put_down_to_a_later_group(others):
    (changes,) = expand(["clean=sphere", "smooth=recent"], 1)
    for stage, blamed in {"clean": ["clean=sphere"], "smooth": [c.word for c in changes]}.items():
        assert [hint.split()[1] for hint in borrowed_files("cohort", changes, {stage})] == blamed
