import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydroarena.publish.outlook.wording import a_chance, chances, period, rounding


@given(st.lists(st.floats(0.05, 1), min_size=3, max_size=4))
def test_rounded_chances_add_up_and_stay_within_a_point(weights):
    exact = [weight / sum(weights) for weight in weights]
    shown = [int(text[:-1]) for text in chances(exact)]
    assert sum(shown) == 100
    assert all(abs(percent - 100 * p) < 1 for percent, p in zip(shown, exact, strict=True))


def test_no_chance_is_called_certain():
    assert chances([0, 1, 0]) == ["<1%", ">99%", "<1%"]
    assert [a_chance("<1%"), a_chance("80%")] == ["a chance under 1%", "an 80% chance"]


@pytest.mark.parametrize(
    ("width", "value", "text"),
    [(14, 12.345, "12.3"), (9000, 12345, "12300"), (0.1, 1278.4567, "1278.457"), (0, 0, "0.0")],
)
def test_a_value_is_as_exact_as_its_range_deserves(width, value, text):
    assert rounding([width], [value])(value) == text


@pytest.mark.parametrize(
    ("first", "last", "season_length", "text"),
    [
        ("2021-03", "2021-03", 12, "March 2021"),
        ("2021-04", "2021-06", 12, "April to June 2021"),
        ("2021-12", "2022-02", 12, "December 2021 to February 2022"),
        ("2021-05-03", "2021-05-03", 365, "3 May 2021"),
        ("2021-05-03", "2021-05-03", 52, "3 May to 9 May 2021"),
        ("2021", "2023", 1, "2021 to 2023"),
    ],
)
def test_a_period_is_named_as_people_say_it(first, last, season_length, text):
    assert period(pd.Timestamp(first), pd.Timestamp(last), season_length) == text
