"""The verdict: which model to use, what it gains over the baseline, and whether that is proven."""

from dataclasses import dataclass

import pandas as pd

from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.publish.formats import listed, p_value
from hydroarena.publish.listings import with_role
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.stored import StoredStudy

_WORTH_A_WARNING = 0.1  # a rival's lead in RMSE
_COVERAGE_SHORTFALL = 0.15


@dataclass(frozen=True)
class Verdict:
    advice: str
    evidence: str = ""
    warning: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [self.advice, self.evidence, self.warning]))


def verdict_of(study: StoredStudy, board: pd.DataFrame, step: str) -> Verdict:
    coverage = with_role(study.metric_columns, "coverage")[:1]
    covered = board.assign(covered=board[coverage[0]] if coverage else float("nan"))
    settings, basis = study.settings, "on validation"
    if settings.objective != RMSE:
        basis += f" by {study.metric_columns[settings.objective].title}"
    if settings.horizon > 1:
        basis += f" for 1 to {settings.horizon} {step}s ahead"
    return verdict(covered, step, settings.level, basis)


def verdict(board: pd.DataFrame, step: str, level: float, basis: str = "on validation") -> Verdict:
    """For the rows of one task, stratum and horizon.

    `step` is a word such as "month", and `basis` says how the model was chosen.
    """
    if not board["chosen"].any():
        return Verdict("No model passed validation, so none is recommended.")
    row = board[board["chosen"]].iloc[0]
    model, baseline = row["model"], row["baseline"]
    if row["status"] != "ok":
        return Verdict(
            f"No model is recommended: {model} was chosen on validation, but failed on the test "
            "period.",
            "Run the study again without it.",
        )
    warning = " ".join(filter(None, [_outdone(board, row), _too_narrow(row, level)]))
    use = f"Use {model}{', with care' * bool(warning)}"
    if pd.isna(baseline):
        return Verdict(f"{use}.", "The baseline failed, so no gain can be measured.", warning)
    if pd.isna(row["skill"]):
        return Verdict(f"{use}.", f"No model can beat {baseline}, which makes no error.", warning)
    if model == baseline:
        return Verdict(f"{use}: no model did clearly better {basis}.", _others(board), warning)
    if row["beats_baseline"]:
        evidence = f"There its forecast scores {_typical(row)}. {_rmse(row, step)}"
        return Verdict(f"{use}: it beats {baseline} on a typical {step}.", evidence, warning)
    ahead = f"{row['horizon']} {step}{'s' * int(row['horizon'] > 1)} ahead"
    if row["typical_high"] < 0:
        advice = f"Use {model}, with care: it was chosen {basis}, but {baseline} beats it {ahead}."
    else:
        there = f" {ahead}" if "ahead" in basis else ""
        advice = f"{use}: it was chosen {basis}, but no lead over {baseline} is established{there}."
    if pd.isna(row["p_typical"]):
        evidence = "The test period is too short to tell."
    elif row["typical_low"] > 0:
        evidence = (
            f"On a typical {step} it scores {row['typical_gain']:.0%} better, but its spread "
            f"alone could explain that ({_p(row)})."
        )
    else:
        evidence = f"On a typical {step} it scores {_typical(row)}."
    return Verdict(advice, f"{evidence} {_rmse(row, step)}", warning)


def _typical(row: pd.Series) -> str:
    gain, bounds = row["typical_gain"], _range(row["typical_low"], row["typical_high"])
    if gain < 0.005:
        change = f"{-gain:.0%} worse" if gain <= -0.005 else "the same"
        return f"{change} (90% range of the gain {bounds})"
    return f"{gain:.0%} better (90% range {bounds}; {_p(row)})"


def _rmse(row: pd.Series, step: str) -> str:
    """The RMSE is measured, and is called established only where its own test agrees."""
    if abs(skill := row["skill"]) < 0.005:
        return "Its RMSE is the same."
    if skill < 0:
        return f"Its RMSE, which extreme {step}s dominate, is {-skill:.0%} higher."
    lower = f"Its RMSE is {skill:.0%} lower"
    if not row["beats_baseline"]:
        return f"{lower}, but a few extreme {step}s can decide an RMSE."
    lower += f" ({_range(row['skill_low'], row['skill_high'])})"
    if row["p_alone"] < SIGNIFICANCE:
        return f"{lower}, which is established too."
    return f"{lower}, but the test is not of RMSE, which a few extreme {step}s can decide."


def _others(board: pd.DataFrame) -> str:
    winners = list(board.loc[board["beats_baseline"], "model"])
    if winners:
        return f"On the test period, however, {listed(winners)} beat it on a typical date."
    if board["p_typical"].isna().all() and len(board) > 1:
        return "The test period is too short to tell whether any model beats it."
    return "On the test period, none beats it by more than chance."


def _outdone(board: pd.DataFrame, row: pd.Series) -> str:
    """A warning where a rival's RMSE is well below the chosen model's, by more than chance."""
    rivals = board[board["status"] == "ok"].sort_values(RMSE, kind="stable")
    if row["in_mcs"]:  # so it takes the test of a typical date to show that the lead is real
        rivals = rivals[rivals["top_set"] & ~row["top_set"]]
    if rivals.empty or not rivals[RMSE].iloc[0] < (1 - _WORTH_A_WARNING) * row[RMSE]:
        return ""
    best = rivals.iloc[0]
    return (
        f"The test period speaks against it: its RMSE is {row[RMSE]:.3g}, and that of "
        f"{best['model']} {best[RMSE]:.3g}."
    )


def _too_narrow(row: pd.Series, level: float) -> str:
    chance = 3 * (level * (1 - level) / row["n"]) ** 0.5
    if not row["covered"] < level - max(_COVERAGE_SHORTFALL, chance):
        return ""
    return f"Its {100 * level:g}% interval held only {row['covered']:.0%} of the test values."


def _range(low: float, high: float) -> str:
    return f"{100 * low:z.0f} to {100 * high:z.0f}%"


def _p(row: pd.Series) -> str:
    return "p < 0.001" if row["p_typical"] < 0.001 else f"p = {p_value(row['p_typical'])}"
