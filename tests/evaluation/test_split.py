import numpy as np
import pytest

from hydroarena import InputError
from hydroarena.evaluation.split import Block, first_test_date, lay_out
from records import river


@pytest.mark.parametrize("test", [0.2, 48, "1986-01-01", "1985-12-15"])
def test_a_share_a_count_and_a_date_name_the_same_split(test):
    assert str(first_test_date(river(240).index, test).date()) == "1986-01-01"


def test_folds_tile_the_last_three_fifths_of_training():
    split = lay_out(np.ones(500, bool), 400, 12, 3, 1)
    assert split.warm_up == Block(80, 160)
    assert split.folds == (Block(160, 220), Block(220, 280), Block(280, 340))
    assert (split.held_out, split.test) == (Block(340, 400), Block(400, 500))


def test_no_fold_falls_inside_a_long_gap():
    observed = np.ones(600, bool)
    observed[200:400] = False
    split = lay_out(observed, 500, 12, 3, 1)
    assert [observed[f.start : f.stop].sum() for f in (*split.folds, split.held_out)] == [45] * 4


def test_refits_cover_the_test_period_once():
    split = lay_out(np.ones(125, bool), 100, 12, 3, 1)
    assert split.refits(10) == [Block(100, 110), Block(110, 120), Block(120, 125)]
    assert split.refits(None) == [Block(100, 125)]


@pytest.mark.parametrize(
    ("length", "train_end", "horizon", "words"),
    [
        (40, 32, 1, "has 32 months.*needs 48"),
        (101, 100, 1, "larger --test"),
        (110, 100, 9, "8 or less"),
    ],
)
def test_too_short_a_record_is_refused_with_the_remedy(length, train_end, horizon, words):
    with pytest.raises(InputError, match=words):
        lay_out(np.ones(length, bool), train_end, 12, 3, horizon)


@pytest.mark.parametrize(("length", "share", "steps"), [(612, 0.2, 123), (100, 0.07, 7)])
def test_a_share_is_rounded_up(length, share, steps):
    dates = river(length).index
    assert first_test_date(dates, share) == dates[-steps]


@pytest.mark.parametrize(
    ("season", "fewest", "warm_up", "first_fold"),
    [(1, 20, 8, 10), (12, 48, 24, 30), (52, 104, 52, 65), (365, 548, 365, 456)],
)
def test_the_shortest_training_period_and_its_first_fits(season, fewest, warm_up, first_fold):
    split = lay_out(np.ones(fewest + 3, bool), fewest, season, 3, 1)
    assert split.warm_up == Block(warm_up, first_fold)
    with pytest.raises(InputError, match=f"needs {fewest}"):
        lay_out(np.ones(fewest + 3, bool), fewest - 1, season, 3, 1)


def test_each_fold_needs_two_values_and_the_test_period_three():
    assert len(lay_out(np.ones(51, bool), 48, 12, 8, 1).folds) == 8
    for length, training, folds, words in ((52, 49, 9, "9 folds"), (50, 48, 3, "has 2 months")):
        with pytest.raises(InputError, match=words):
            lay_out(np.ones(length, bool), training, 12, folds, 1)


@pytest.mark.parametrize(
    ("length", "future", "longest"), [(110, False, 8), (300, False, 40), (100, True, 40)]
)
def test_the_longest_horizon_leaves_dates_to_score(length, future, longest):
    """Three in the test period, and six in the 45 months that tuning sees."""
    split = lay_out(np.ones(length, bool), 100, 12, 3, longest, future)
    assert split.test == Block(100, length + future)
    assert list(split.tuning.origins) == list(range(39, 84)) and split.validation == Block(40, 100)
    with pytest.raises(InputError, match=f"--horizon {longest} or less"):
        lay_out(np.ones(length, bool), 100, 12, 3, longest + 1, future)


def test_one_step_is_always_allowed_and_two_need_room():
    assert lay_out(np.ones(23, bool), 20, 1, 1, 1).tuning == Block(10, 15)
    with pytest.raises(InputError, match="--horizon 1 or less"):
        lay_out(np.ones(23, bool), 20, 1, 1, 2)


def test_a_split_leaves_a_value_on_either_side():
    dates = river(240).index
    assert [first_test_date(dates, steps) for steps in (1, 239)] == [dates[-1], dates[1]]
    for test, lacking in ((240, "training"), (0, "test"), ("2001", "test"), (300, "training")):
        with pytest.raises(InputError, match=f"no {lacking} period"):
            first_test_date(dates, test)
