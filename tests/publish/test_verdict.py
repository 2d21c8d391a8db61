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
        "Use par: it beats climatology on a typical month. There its forecast scores 15% better "
        "(90% range 6 to 24%; p = 0.004). Its RMSE is 20% lower (5 to 33%), but the test is not "
        "of RMSE, which a few extreme months can decide."
    )
    assert said({"p_alone": 0.01}).endswith("20% lower (5 to 33%), which is established too.")
    assert said({"skill": -0.03}).endswith("which extreme months dominate, is 3% higher.")


def test_an_unproven_lead_is_one_message_that_still_names_the_model():
    text = said(UNPROVEN)
    assert text.startswith("Use par: it was chosen on validation, but no lead over climatology")
    assert "(90% range -1 to 24%; p = 0.058)" in text and "beats" not in text


def test_a_model_chosen_for_many_steps_admits_a_loss_at_the_first():
    loses = PROVEN | UNPROVEN | {"typical_gain": -0.8, "typical_low": -1.2, "typical_high": -0.4}
    basis = "on validation for 1 to 12 months ahead"
    assert verdict(pd.DataFrame([loses, BASELINE]), "month", 0.9, basis).advice == (
        f"Use par, with care: it was chosen {basis}, but climatology beats it 1 month ahead."
    )


def test_a_gain_that_the_spread_explains_is_said_to_be_so():
    assert "its spread alone could explain" in said(UNPROVEN | {"typical_low": 0.06})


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
    assert "however, par beat it" in said({"chosen": False}, {"chosen": True})
    assert "none beats it" in said(UNPROVEN | {"chosen": False}, {"chosen": True})


def test_a_choice_that_failed_on_the_test_period_is_not_recommended():
    assert said({"status": "failed"}).startswith("No model is recommended: par")
