import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from wearlab import store
from wearlab.errors import WearlabError
from wearlab.learn.network.inputs import Sensor
from wearlab.learn.network.learner import Network
from wearlab.table import Rows, Table, Ticks

torch = pytest.importorskip("torch")

SMALL = {"width": 16, "dilations": [1, 2], "steps": 60, "batch_ticks": 128}


@pytest.fixture(autouse=True, scope="module")
def _one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def shaking(seed, ticks=400, points=4, clip_ticks=20):
    """Return a sensor that is still or shakes by turns, with targets that lack a third class."""
    rng = np.random.default_rng(seed)
    states = rng.integers(2, size=ticks // 10).repeat(10)
    values = rng.normal(size=(ticks, 2 * points)) * (0.2 + states[:, None])
    values[rng.random(values.shape) < 0.02] = np.nan
    columns = tuple(f"wrist_{axis}@{p / points:g}" for axis in "xy" for p in range(points))
    rows = Rows.of_clip(Ticks(np.arange(ticks) + 0.0, np.arange(ticks) + 1.0))
    table = Table(values.astype(np.float32), columns, replace(rows, clip=rows.tick // clip_ticks))
    return table, np.eye(3)[states]


def small(**settings):
    sensor = Sensor(width=8, blocks=1, mirrored=["wrist_x"], clock_s=0.05, dropout=0.05)
    return Network(**SMALL | {"sensors": {"wrist": sensor}} | settings)


def accuracy(network, table, targets):
    return np.mean(network.predict_proba(table).argmax(axis=1) == targets.argmax(axis=1))


@pytest.fixture(scope="module")
def fitted():
    return small().fit(*shaking(0))


def test_it_learns_and_keeps_a_falling_loss_curve(fitted):
    table, targets = shaking(1)
    assert accuracy(fitted, table, targets) > 0.9
    np.testing.assert_allclose(fitted.predict_proba(table).sum(axis=1), 1, atol=1e-5)
    curve = fitted.curves_["training_loss"]
    assert np.mean(curve[-5:]) < curve[0] / 3


@pytest.mark.parametrize(("points", "recurrent"), [(1, False), (3, True), (4, True)])
def test_numpy_predicts_as_pytorch_does(points, recurrent):
    table, targets = shaking(0, points=points)
    network = small(steps=8, width=15, dilations=[1, 2, 30], recurrent=recurrent)
    network.sensors["wrist"].mirrored = []
    trained = network.fit(table, targets)._untrained().eval()
    trained.load_state_dict({name: torch.tensor(each) for name, each in network.weights_.items()})
    (source,), clip = network.inputs_, table[:20]
    margins = trained([torch.from_numpy(source.encode(source.signal(clip.values)[None]))])
    expected = margins[0].softmax(dim=1).detach().numpy()
    assert expected.std(axis=0).max() > 0.001
    np.testing.assert_allclose(network.predict_proba(clip), expected, atol=1e-6)


def test_a_clips_prediction_depends_on_no_other_clip(fitted):
    table, _ = shaking(1)
    own = table.rows.clip == 3
    np.testing.assert_array_equal(
        fitted.predict_proba(table)[own], fitted.predict_proba(table[own])
    )


def test_either_side_of_the_body_gets_the_same_prediction(fitted):
    table, _ = shaking(1, ticks=40)
    other_side = replace(table, values=table.values * np.repeat(np.float32([-1, 1]), 4))
    np.testing.assert_allclose(
        fitted.predict_proba(other_side), fitted.predict_proba(table), atol=1e-6
    )


def test_a_lone_tick_without_any_signal_gets_probabilities(fitted):
    table = shaking(1)[0][:1]
    answer = fitted.predict_proba(replace(table, values=table.values * np.nan))
    assert answer.sum() == pytest.approx(1)


def test_a_saved_network_predicts_the_same(fitted, tmp_path):
    table, _ = shaking(1, ticks=40)
    store.save(fitted, tmp_path / "network")
    loaded = store.load(tmp_path / "network")
    np.testing.assert_array_equal(loaded.predict_proba(table), fitted.predict_proba(table))


def test_the_seed_alone_decides_and_torchs_generator_is_left_alone():
    table, targets = shaking(0, ticks=100)
    state = torch.get_rng_state()
    first, again, other = (
        small(steps=5, seed=seed).fit(table, targets).predict_proba(table) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)
    assert torch.equal(torch.get_rng_state(), state)


def test_ticks_can_be_the_samples_of_a_long_clip():
    network = Network(**SMALL).fit(*shaking(0, ticks=2000, points=1, clip_ticks=2000))
    assert accuracy(network, *shaking(1, ticks=100_000, points=1, clip_ticks=100_000)) > 0.85


@pytest.mark.parametrize("recurrent", [False, True])
def test_only_a_recurrent_network_sees_beyond_its_dilations(recurrent, tmp_path):
    store.save(small(recurrent=recurrent, width=15, steps=10).fit(*shaking(0)), tmp_path / "saved")
    network, (clip, _) = store.load(tmp_path / "saved"), shaking(1, ticks=10)
    changed = replace(clip, values=clip.values + np.float32(clip.rows.tick[:, None] == 0))
    before, after = (network.predict_proba(each)[6:] for each in (clip, changed))
    assert np.array_equal(before, after) != recurrent


def test_it_trains_where_no_two_ticks_are_adjacent():
    table, targets = shaking(0)
    assert accuracy(small().fit(table[::2], targets[::2]), table[1::2], targets[1::2]) > 0.85


def test_the_last_steps_weigh_classes_and_skip_unlabelled_ticks():
    from wearlab.learn.network.training import Loss

    def loss(class_weights, progress, targets=(1.0, 0.0)):
        return Loss(np.array(class_weights), brier_share=0.25)(
            torch.zeros(1, 1, 2), torch.tensor([[targets]]), progress
        ).item()

    assert loss([1, 1], 0.7) == loss([1, 3], 0.7) == pytest.approx(np.log(2))
    assert loss([1, 3], 0.8) > loss([1, 1], 0.8)
    assert loss([1, 1], 0.8, targets=(0.0, 0.0)) == 0


@pytest.mark.parametrize("shape", [(8, 24), (24, 8)])
def test_muon_evens_out_singular_values_and_keeps_their_directions(shape):
    from wearlab.learn.network.training import orthogonalised

    matrix = np.random.default_rng(0).normal(size=shape)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    evened = left.T @ orthogonalised(torch.tensor(matrix)).numpy() @ right.T
    np.testing.assert_allclose(evened, np.eye(8), atol=0.35)


def test_divergence_is_an_error_and_not_a_model():
    with pytest.raises(WearlabError, match="Lower its learning_rate"):
        small(steps=10, learning_rate=1e30).fit(*shaking(0))


def test_without_pytorch_it_can_be_configured_and_says_what_to_install():
    program = (
        "import sys; sys.modules['torch'] = None;"
        "from wearlab.learn.network.learner import Network; Network().fit(None, None)"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "[neural]" in run.stderr.splitlines()[-1]
