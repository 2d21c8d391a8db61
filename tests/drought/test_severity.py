import numpy as np
import pytest

from hydroarena import drought
from records import monthly


def test_a_value_on_a_break_belongs_to_the_class_further_from_normal():
    values = [-2, -1.99, -1.5, -1, -0.99, 0, 0.99, 1, 1.5, 2, np.nan]
    assert drought.class_numbers(np.array(values)).tolist() == [0, 1, 1, 2, 3, 3, 3, 4, 5, 6, -1]


def test_classes_are_named_ordered_and_missing_where_the_index_is():
    classes = drought.classes(monthly([-2.5, -1.2, 0.3, np.nan]))
    assert classes.iloc[:3].tolist() == ["extreme drought", "moderate drought", "near normal"]
    assert (classes < "near normal").tolist() == [True, True, False, False]
    assert classes.isna().tolist() == [False, False, False, True]


def test_a_drought_starts_at_minus_one_and_lasts_until_the_index_is_positive():
    [event] = drought.events(monthly([0.2, -0.5, -1, -0.2, 0, -1.8, 0.1, -0.9, 1])).itertuples()
    assert (f"{event.start:%Y-%m}", f"{event.end:%Y-%m}") == ("1970-03", "1970-06")
    assert (event.duration, event.peak, event.complete) == (4, -1.8, True)
    assert event.severity == pytest.approx(3.0)


def test_a_drought_cut_by_a_gap_or_by_the_record_is_marked_incomplete():
    index = monthly([-1, 1, -1.5, np.nan, -1.2, 1, -1.1, 1, -2]).dropna()
    assert drought.events(index).complete.tolist() == [False, False, False, True, False]


def test_a_record_without_a_drought_gives_an_empty_table():
    events = drought.events(monthly([0.5, -0.9]))
    assert events.empty
    assert list(events) == ["start", "end", "duration", "severity", "peak", "complete"]
