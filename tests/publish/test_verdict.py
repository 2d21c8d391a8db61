import pandas as pd
import pytest

from hydroarena.publish.verdict import recommendation, verdict


def board(*rows):
    """Each row is a model, its skill, its p-value and whether it is in the confidence set."""
    table = pd.DataFrame(rows, columns=["model", "skill", "p_vs_baseline", "in_mcs"])
    table = table.assign(status="ok", baseline="climatology", skill_low=table.skill - 0.05)
    return table.assign(
        rank=table.index + 1, chosen=table.index == 1, p_alone=table.p_vs_baseline / 20
    )


BASELINE = ("climatology", 0.0, None, False)


@pytest.mark.parametrize(
    ("rows", "sentence"),
    [
        (
            [("par", 0.2, 0.01, True), ("rf", 0.198, 0.02, True), BASELINE],
            "par and rf cannot be told apart; each beats climatology by about 20%.",
        ),
        (
            [("par", 0.3, 0.01, True), ("rf", 0.1, 0.02, False), BASELINE],
            "par is better than all others; it beats climatology by about 30%.",
        ),
        (
            [("par", 0.2, 0.01, True), ("rf", 0.15, 0.3, True), BASELINE],
            "par and rf cannot be told apart; par beats climatology by about 20%.",
        ),
        (
            [("par", 0.3, 0.1, True), ("rf", 0.2, 0.2, True), BASELINE],
            "rf, which was chosen beforehand, beats climatology by 20% (p = 0.010). No other lead "
            "is established, allowing for all 3 models having been tried.",
        ),
        (
            [("par", 0.02, 0.4, True), BASELINE, ("rf", -0.5, 0.001, False)],
            "No model beats climatology by more than chance.",
        ),
    ],
)
def test_the_verdict_claims_only_what_the_tests_establish(rows, sentence):
    assert verdict(board(*rows)) == sentence


def test_the_recommendation_is_the_chosen_model_and_admits_a_loss():
    sentence = recommendation(board(BASELINE, ("rf", -0.1, 0.5, True)))
    assert sentence.startswith("Use rf: ") and "ranks 2 of 2" in sentence
    assert "10% above that of climatology" in sentence
