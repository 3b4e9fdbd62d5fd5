import pytest
from running import TINY, plan_of

from wearlab.errors import WearlabError
from wearlab.plan.compose import compose_config
from wearlab.plan.request import Request, expand, split_overrides, variant_name


@pytest.mark.parametrize(
    ("word", "values"),
    [
        ("a=1,2", [1, 2]),
        ("a=range(1,6,2)", [1, 3, 5]),
        ("a=choice(x, y)", ["x", "y"]),
        ("a=[1,2],[3]", [[1, 2], [3]]),
        ("a='x,y'", ["x,y"]),
        ("a='1','x y'", ["1", "x y"]),
        ("+a={b:1},null", [{"b": 1}, None]),
        ("a=0.5,0.5", [0.5]),
        ("a=mes études (2)", ["mes études (2)"]),
    ],
)
def test_the_grammar_gives_these_values(word, values):
    assert [change.value for (change,) in expand([word], 10)] == values


def test_one_text_and_a_list_of_words_are_the_same_request():
    text = "a=1, 2 b='x y'  c=[1, 2] d=range(1, 3) simulate=true"
    words = ["a=1, 2", "b='x y'", "c=[1, 2]", "d=range(1, 3)"]
    assert split_overrides(text)[:-1] == words
    assert Request.of({"overrides": text}) == Request.of({"overrides": words, "simulate": "True"})


def test_names_are_readable_safe_and_distinct():
    def name(*words):
        return variant_name(expand(words, 1)[0], simulated=False)

    assert name() == "default"
    assert name("b.c=2", "a=1") == name("a=1", "b.c=2") == "a=1,b.c=2"
    assert name("data.path=/x/study").startswith("data.path=study-")
    odd = [name(f"a='{text}'") for text in ("../..", "$(x)", "{x}", "x" * 400, "x" * 401, "*")]
    assert len(set(odd)) == len(odd)
    assert all(len(each) < 120 and not set(each) & set("/$(){}* ") for each in odd)


def test_a_huge_sweep_is_refused_unless_meant():
    for words in (["a=range(0,1000000000)"], ["a=range(0,40)", "b=range(0,26)"]):
        with pytest.raises(WearlabError, match="max_variants"):
            expand(words, Request().max_variants)
    assert len(expand(["a=range(0,40)", "b=range(0,26)"], 1040)) == 1040


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("split.sed=1", "Did you mean 'split.seed'"),
        ("learner.byes.smoothing=1", "Did you mean 'learner.bayes.smoothing'"),
        ("learner.bayes.smothing=1", "Did you mean 'smoothing'"),
        ("learner.bayes.smoothing=1,-1", "learner.bayes.smoothing cannot be -1"),
        ("split.seed=abc", "split.seed cannot be 'abc'"),
        ("split.clip_s=[30,10]", r"clip_s must be \[least, most\]"),
        ("features.plain.extractors.seconds.statistics=[maen]", "Did you mean 'mean'"),
        ("search.bayes.grid.smoothing=[1,0]", "search.bayes.grid.smoothing cannot be 0"),
        ("smooth=neighbors", "Did you mean 'neighbours'"),
        ("evaluate.headline=brir", "Did you mean 'brier'"),
        ("stack.blend.inputs=[bays]", "Did you mean 'bayes'"),
        ("+data.pth=x", "Did you mean 'path'"),
        ("learner.bayes._target_=nowhere.Learner", "nowhere.Learner cannot be imported"),
        ("split.seed=[1", "is no override"),
        ("split.seed", "is no override"),
        ("split.seed=${nothing}", "split.seed"),
        ("download=perhaps", "true or false"),
        ("data.path=.", "contradict"),
    ],
)
def test_a_mistake_names_itself(project, word, message):
    with pytest.raises(WearlabError, match=message):
        plan_of(*TINY, word)


def test_a_mistyped_experiment_or_switch_is_named(project):
    with pytest.raises(WearlabError, match="Did you mean 'sphere_paper'"):
        plan_of("experiment=sphere_papr")
    with pytest.raises(WearlabError, match="Did you mean 'experiment'"):
        Request.of({"experimnt": "tiny"})


def test_the_user_wins_over_the_twins_settings_and_their_files_over_ours(project):
    def depth(*words, simulated):
        config = compose_config("sphere_paper", expand(words, 1)[0], simulated)
        return config["learner"]["xgboost"]["max_depth"]

    assert depth(simulated=True) < depth(simulated=False)
    assert depth("learner.xgboost.max_depth=9", simulated=True) == 9
    (project / "config/smooth").mkdir()
    (project / "config/smooth/neighbours.yaml").write_text("mine: {_target_: a.B}")
    assert list(compose_config("tiny", (), False)["smooth"]) == ["mine"]
    assert compose_config("tiny", expand(["smooth=null"], 1)[0], False)["smooth"] == {}


def composed(*words):
    return compose_config("activity", expand(words, 1)[0], simulated=True)


def test_a_deletion_that_names_another_value_is_refused(project):
    for word in ("~smooth=hmm", "~smooth.balance.strength=0.9"):
        with pytest.raises(WearlabError, match="Could not delete smooth"):
            composed(word)
    assert composed("~smooth=activity")["smooth"] == {}
    assert "strength" not in composed("~smooth.balance.strength=0.5")["smooth"]["balance"]


def test_of_overlapping_overrides_the_last_wins_and_the_names_differ(project):
    words = ["smooth.balance.strength=0.9", "smooth.balance={strength:0.1}"]
    assert composed(*words)["smooth"]["balance"]["strength"] == 0.1
    assert composed(*words[::-1])["smooth"]["balance"]["strength"] == 0.9
    assert len({variant_name(expand(each, 1)[0], False) for each in (words, words[::-1])}) == 2
    file_last = ["smooth.average.before=1", "smooth=average"]
    assert expand(file_last, 1) == expand(file_last[::-1], 1)


def test_hydras_plus_and_its_working_folder_work(project):
    plain = Request.of({"overrides": "experiment=activity simulate=true"})
    assert Request.of({"overrides": "+experiment=activity ++simulate=true"}) == plain
    assert composed("about.title=${hydra:runtime.cwd}/a")["about"]["title"] == f"{project}/a"
    with pytest.raises(WearlabError, match=r"^about.title: \$\{hydra:job.name\} has no value"):
        composed("about.title=${hydra:job.name}")
