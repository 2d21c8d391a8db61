import pandas as pd
import pytest

from hydroarena.publish.verdict import verdict

PROVEN = {
    "model": "par", "chosen": True, "status": "ok", "baseline": "climatology", "n": 120,
    "rmse": 8.0, "skill": 0.2, "skill_low": 0.05, "skill_high": 0.33, "p_alone": 0.2,
    "typical_gain": 0.15, "typical_low": 0.06, "typical_high": 0.24, "p_typical": 0.004,
    "beats_baseline": True, "in_mcs": True, "top_set": True, "covered": 0.88, "horizon": 1,
}  # fmt: skip
UNPROVEN = {"beats_baseline": False, "typical_low": -0.01, "p_typical": 0.058}
BASELINE = PROVEN | {"model": "climatology", "chosen": False, "rmse": 10.0, "skill": 0.0}
BASELINE |= {"beats_baseline": False, "top_set": False, "p_typical": None}


def said(chosen=(), baseline=(), level=0.9):
    board = pd.DataFrame([PROVEN | dict(chosen), BASELINE | dict(baseline)])
    return str(verdict(board, "month", level))


def test_a_typical_gain_is_not_passed_off_as_a_lower_rmse():
    assert said() == (
        "Use par: it forecasts a typical month better than climatology. In the test period its "
        "error in a typical month was 15% lower (90% range 6 to 24%), and its RMSE was 20% lower. "
        "The gain in a typical month is statistically significant (p = 0.004). The gain in RMSE is "
        "less sure: its 90% range lies above zero, but a test of squared errors gives p = 0.200."
    )
    assert said({"skill_low": -0.01}).endswith("(p = 0.004); the gain in RMSE could be chance.")
    assert said({"p_alone": 0.01}).endswith("significant (p = 0.004 and p = 0.010).")
    worse = said({"skill": -0.03})
    assert "RMSE was 3% higher" in worse and worse.endswith("not expect one in extreme months.")


def test_an_unproven_lead_is_one_message_that_still_names_the_model():
    assert said(UNPROVEN) == (
        "Use par: it was chosen on validation, but may be no better than climatology. In the test "
        "period its error in a typical month was 15% lower (90% range 1% higher to 24% lower), and "
        "its RMSE was 20% lower. The difference in a typical month is not statistically "
        "significant (p = 0.058)."
    )


def test_a_model_chosen_for_many_steps_admits_a_loss_at_the_first():
    loses = PROVEN | UNPROVEN | {"typical_gain": -0.8, "typical_low": -1.2, "typical_high": -0.4}
    basis = "on validation for 1 to 12 months ahead"
    assert verdict(pd.DataFrame([loses, BASELINE]), "month", 0.9, basis).advice == (
        f"Use par, with care: it was chosen {basis}, but climatology beats it 1 month ahead."
    )


def test_a_gain_that_the_spread_explains_is_said_to_be_so():
    assert "may come from a better interval alone" in said(UNPROVEN | {"typical_low": 0.06})


@pytest.mark.parametrize(
    ("chosen", "baseline", "warned"),
    [
        ({"in_mcs": False}, {}, True),
        ({"top_set": False}, {"top_set": True}, True),
        ({}, {"top_set": True}, False),  # the baseline's lead may be chance
        ({"in_mcs": False}, {"rmse": 14.5}, False),  # or too small to act on
    ],
)
def test_the_advice_warns_where_the_test_period_speaks_against_it(chosen, baseline, warned):
    text = said(UNPROVEN | {"rmse": 14.8, "skill": -0.5} | chosen, {"rmse": 9.7} | baseline)
    assert ("its RMSE is 14.8, and that of climatology 9.7" in text) == warned
    assert text.startswith("Use par, with care") == warned


def test_an_interval_that_covered_too_little_is_named_at_its_exact_level():
    assert "Its 97.5% interval held only 50%" in said({"covered": 0.5}, level=0.975)
    assert "held only" not in said({"covered": 0.7, "n": 10})


def test_a_chosen_baseline_admits_a_rival_that_beat_it():
    assert "however, par did significantly better" in said({"chosen": False}, {"chosen": True})
    assert "no model did significantly better" in said(
        UNPROVEN | {"chosen": False}, {"chosen": True}
    )


def test_a_choice_that_failed_on_the_test_period_is_not_recommended():
    assert said({"status": "failed"}).startswith("No model is recommended: par")
