"""The verdict: which model to use, how much better it is, and how sure that is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from hydroarena.errors import joined
from hydroarena.evaluation.judging.typical import SIGNIFICANCE
from hydroarena.publish.formats import listed, p_equals
from hydroarena.publish.listings import with_role, with_tests
from hydroarena.sdk.metric import RMSE
from hydroarena.sdk.season import issue_day
from hydroarena.study.storage.stored import StoredStudy, StoredTask

_WORTH_A_WARNING = 0.1  # a rival's lead in RMSE
_COVERAGE_SHORTFALL = 0.15
_NO_CHANGE = 0.005  # which rounds to 0%


@dataclass(frozen=True)
class Verdict:
    advice: str
    """The sentence that says which model to use."""
    evidence: str = ""
    """The sentences that say how much better it is, and how sure that is."""
    warning: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [self.advice, self.evidence, self.warning]))


def verdict_of(study: StoredStudy, stored: StoredTask, board: pd.DataFrame, step: str) -> Verdict:
    settings, basis = study.settings, "on validation"
    if settings.objective != RMSE:
        basis += f" by {study.metric_columns[settings.objective].title}"
    if settings.horizon > 1:
        basis += f" for 1 to {settings.horizon} {step}s ahead"
    found = verdict(_with_coverage(study, _fair(stored, board)), step, settings.level, basis)
    evidence = " ".join(
        filter(
            None,
            [found.evidence, _over_seeds(board, settings.seeds), *_on_pretraining(stored, board)],
        )
    )
    return replace(found, evidence=evidence)


def warning_against(model: str, study: StoredStudy, stored: StoredTask, board: pd.DataFrame) -> str:
    """Return the verdict's warnings from the test period for any model, not just the chosen one."""
    board = _with_coverage(study, board)
    row = board[board["model"] == model].iloc[0]
    return _warning(_fair(stored, board), row, study.settings.level)


def verdict(board: pd.DataFrame, step: str, level: float, basis: str = "on validation") -> Verdict:
    """Write the verdict on the rows of one task, stratum and horizon.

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
    warning = _warning(board, row, level)
    use = f"Use {model}, with care" if warning else f"Use {model}"
    if pd.isna(baseline):
        return Verdict(f"{use}.", "The baseline failed, so no gain can be measured.", warning)
    if pd.isna(row["skill"]):
        return Verdict(f"{use}.", f"No model can beat {baseline}, which makes no error.", warning)
    if model == baseline:
        return Verdict(f"{use}: no model did clearly better {basis}.", _others(board), warning)

    if leaks := leaky_inputs_of(row):
        return Verdict(
            f"Do not use {model} as it was fitted here: the inputs give away the future.",
            f"In the test period its RMSE was {_change(row['skill'])} than {baseline}'s, but "
            f"{leaks} held later values of the target. No gain is claimed: run the study again "
            "without them.".replace("the same than", "the same as"),
        )
    ahead = f"{row['horizon']} {step}{'s' if row['horizon'] > 1 else ''} ahead"
    if "issue_month" in row:
        ahead = f"on {issue_day(row['issue_month'])}"
    if row["beats_baseline"]:
        what = f"a typical {step} " if pd.notna(row["typical_gain"]) else ""
        advice = f"{use}: it forecasts {what}better than {baseline}."
    elif row["typical_high"] < 0:
        advice = f"Use {model}, with care: it was chosen {basis}, but {baseline} beats it {ahead}."
    else:
        there = f" {ahead}" if "ahead" in basis else ""
        advice = f"{use}: it was chosen {basis}, but may be no better than {baseline}{there}."
    return Verdict(advice, f"{_how_much(row, step)} {_how_sure(row, step)}", warning)


def _fair(stored: StoredTask, board: pd.DataFrame) -> pd.DataFrame:
    """Leave out the models that were pretrained on the record. Their scores prove nothing."""
    return board[[stored.outlines[name].exposure != "seen" for name in board["model"]]]


def _on_pretraining(stored: StoredTask, board: pd.DataFrame) -> Iterator[str]:
    outcomes = stored.outlines
    if seen := [name for name in board["model"] if outcomes[name].exposure == "seen"]:
        yield f"Because of pretraining on this record, {listed(seen)} could not be chosen."
    for chosen in board.loc[board["chosen"], "model"]:
        parts = outcomes[chosen].members or [chosen]
        if unknown := [name for name in parts if outcomes[name].exposure == "unknown"]:
            yield (
                f"It is not known whether {listed(unknown)} saw this record in pretraining; if so, "
                "these scores are too good."
            )


def leaky_inputs_of(row: pd.Series | dict) -> str:
    """Name the inputs of a leaderboard's row that hold later values of the target, if any do."""
    return names if isinstance(names := row.get("leaky_inputs"), str) else ""


def _over_seeds(board: pd.DataFrame, seeds: int) -> str:
    if seeds == 1 or not (board["times_chosen"] > 0).any():
        return ""
    rows = board[board["times_chosen"] > 0].sort_values("times_chosen", ascending=False)
    if rows["times_chosen"].iloc[0] == seeds:
        return f"All {seeds} seeds chose {rows['model'].iloc[0]}."
    counts = joined(f"{row.times_chosen} chose {row.model}" for row in rows.itertuples())
    return f"The choice depends on the random seed: of {seeds} seeds, {counts}."


def _with_coverage(study: StoredStudy, board: pd.DataFrame) -> pd.DataFrame:
    coverage = with_role(study.metric_columns, "coverage")[:1]
    return with_tests(board).assign(covered=board[coverage[0]] if coverage else float("nan"))


def _how_much(row: pd.Series, step: str) -> str:
    if pd.isna(row["typical_gain"]):
        return f"In the test period its RMSE was {_change(row['skill'])}."
    typical = f"its error in a typical {step} was {_change(row['typical_gain'])}"
    if row["typical_low"] > 0:
        typical += f" (90% range {100 * row['typical_low']:.0f} to {row['typical_high']:.0%})"
    elif pd.notna(row["typical_low"]):
        typical += f" (90% range {_change(row['typical_low'])} to {_change(row['typical_high'])})"
    return f"In the test period {typical}, and its RMSE was {_change(row['skill'])}."


def _change(gain: float) -> str:
    if abs(gain) < _NO_CHANGE:
        return "the same"
    return f"{gain:.0%} lower" if gain > 0 else f"{-gain:.0%} higher"


def _how_sure(row: pd.Series, step: str) -> str:
    """Say whether the gain on a typical date is significant, and whether that in RMSE is too."""
    if pd.isna(row["typical_gain"]) and pd.notna(row["p_alone"]):  # result format 1
        result = "is" if row["p_alone"] < SIGNIFICANCE else "is not"
        return f"That difference {result} statistically significant ({p_equals(row['p_alone'])})."
    if pd.isna(row["p_typical"]):
        return "The test period is too short to tell that from chance."
    gain, p = f"The gain in a typical {step}", p_equals(row["p_typical"])
    if row["typical_high"] < 0:
        return f"The loss in a typical {step} is statistically significant."
    if not row["beats_baseline"]:
        if row["typical_low"] > 0:
            return f"{gain} may come from a better interval alone, so it does not count ({p})."
        return f"The difference in a typical {step} is not statistically significant ({p})."
    if row["skill"] < _NO_CHANGE:
        return (
            f"{gain} is statistically significant ({p}), but do not expect one in extreme {step}s."
        )
    if row["p_alone"] < SIGNIFICANCE:
        return f"Both gains are statistically significant ({p} and {p_equals(row['p_alone'])})."
    if row["skill_low"] > 0:
        return (
            f"{gain} is statistically significant ({p}). The gain in RMSE is less sure: its 90% "
            f"range lies above zero, but a test of squared errors gives {p_equals(row['p_alone'])}."
        )
    return f"{gain} is statistically significant ({p}); the gain in RMSE could be chance."


def _others(board: pd.DataFrame) -> str:
    if leaks := leaky_inputs_of(board.iloc[0]):
        return f"No model was tested against it, because {leaks} held later values of the target."
    if winners := list(board.loc[board["beats_baseline"], "model"]):
        return f"In the test period, however, {listed(winners)} did significantly better."
    if board[["p_typical", "p_alone"]].isna().all(axis=None) and len(board) > 1:
        return "The test period is too short to tell whether any model beats it."
    return "In the test period, no model did significantly better either."


def _warning(board: pd.DataFrame, row: pd.Series, level: float) -> str:
    if leaky_inputs_of(row):  # a rival's lead then means nothing
        return ""
    return " ".join(filter(None, [_outdone(board, row), _too_narrow(row, level)]))


def _outdone(board: pd.DataFrame, row: pd.Series) -> str:
    """Warn where a rival's RMSE is well below this model's, by more than chance."""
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
