import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearlab.errors import WearlabError
from wearlab.label.labels import Labels, Piece
from wearlab.split.clips import Clips
from wearlab.split.folds import ByPerson
from wearlab.table import Ticks


def labels_of(*lengths):
    ticks = [Ticks(np.arange(float(length)), np.arange(length) + 1.0) for length in lengths]
    pieces = [Piece(f"r{n}", n, "", each) for n, each in enumerate(ticks)]
    return Labels(tuple(f"p{n}" for n in range(len(lengths))), pieces, {}, {})


@given(st.lists(st.integers(1, 300), min_size=1, max_size=3), st.integers(0, 99), st.integers(0, 9))
def test_the_scored_set_has_every_tick_once_in_clips_of_the_set_length(lengths, seed, gap):
    clips = Clips(clip_s=[10, 30], gap_s=[gap, gap], bags=2, seed=seed)
    sets = clips.cut(labels_of(*lengths))
    scored = sets.rows[sets.scored]
    assert scored.tick.tolist() == [tick for length in lengths for tick in range(length)]
    for clip in scored.clips():
        (piece,) = set(scored.piece[clip])
        assert min(10, lengths[piece]) <= clip.stop - clip.start <= 30
    for cut in sets.training:
        rows = sets.rows[sets.cut == cut]
        between = (np.diff(rows.clip) != 0) & (np.diff(rows.piece) == 0)
        assert (np.diff(rows.tick)[between] == gap + 1).all()


def test_the_seed_and_the_bag_decide_the_clips():
    def edges(seed):
        sets = Clips(clip_s=[10, 30], bags=2, seed=seed).cut(labels_of(500))
        return [np.flatnonzero(np.diff(sets.rows.clip[sets.cut == n])).tolist() for n in (0, 1)]

    assert edges(1) == edges(1) != edges(2)
    assert edges(1)[0] != edges(1)[1]


@given(st.integers(1, 500))
def test_a_new_recording_is_cut_evenly_and_whole(length):
    clips = Clips(clip_s=[10, 30]).even_clips(labels_of(length).pieces[0].ticks)
    sizes = [clip.stop - clip.start for clip in clips]
    assert sum(sizes) == length
    assert max(sizes) <= min(30, min(sizes) + 1)


def test_folds_hold_out_whole_people_and_need_enough_of_them():
    labels = labels_of(5, 5, 5)
    rows = Clips().cut(labels).rows
    folds = ByPerson(groups=2).folds(labels, rows)
    assert [set(rows.person[fold.held_out]) for fold in folds] == [{0, 2}, {1}]
    assert all((fold.training != fold.held_out).all() for fold in folds)
    with pytest.raises(WearlabError, match=r"split\.folds\.groups=3"):
        ByPerson(groups=5).folds(labels, rows)
