"""What a leaderboard establishes, in plain sentences."""

import pandas as pd

from hydroarena.publish.formats import listed, p_value

SIGNIFICANCE = 0.05


def verdict(board: pd.DataFrame) -> str:
    """What the test period shows, for the rows of one task, stratum and horizon."""
    ranked = board[board["status"] == "ok"].sort_values("rank", kind="stable")
    if ranked.empty:
        return "Every model failed."
    if ranked["baseline"].isna().all():
        return "The baseline failed, so no model's skill can be measured."
    baseline = ranked["baseline"].iloc[0]
    if ranked["skill"].isna().all():
        return f"No model beats {baseline}, which makes no error."
    if len(ranked) > 1 and ranked["skill_low"].isna().all():
        return f"The test period is too short to tell whether any model beats {baseline}."
    winners = ranked[beats_baseline(ranked)]
    if winners.empty and chosen_beats_baseline(ranked).any():
        row = ranked[ranked["chosen"]].iloc[0]
        return (
            f"{row['model']}, which was chosen beforehand, beats {baseline} by {row['skill']:.0%} "
            f"(p {'< 0.001' if row['p_alone'] < 0.001 else '= ' + p_value(row['p_alone'])}). No "
            f"other lead is established, allowing for all {len(ranked)} models having been tried."
        )
    if winners.empty and (ranked["skill_low"] > 0).any():
        return (
            f"No model beats {baseline} by more than chance, by a test that allows for all "
            f"{len(ranked)} having been tried; the best gain is {ranked['skill'].max():.0%}."
        )
    if winners.empty:
        return f"No model beats {baseline} by more than chance."
    best = ranked[ranked["in_mcs"]]
    if len(best) == 1:
        opening = f"{best['model'].iloc[0]} is better than all others"
    else:
        opening = f"{listed(list(best['model']))} cannot be told apart"
    shown = best[beats_baseline(best)]
    if len(shown) == len(best):
        subject = "it beats" if len(best) == 1 else "each beats"
    else:
        shown = winners if shown.empty else shown
        subject = f"{listed(list(shown['model']))} {'beats' if len(shown) == 1 else 'beat'}"
        subject = (
            f"{len(shown)} of them beat" if len(shown) > 2 and shown is not winners else subject
        )
    return f"{opening}; {subject} {baseline} by {_margin(shown['skill'])}."


def recommendation(board: pd.DataFrame) -> str:
    """Which model to use, for the rows of one task, stratum and horizon."""
    chosen = board[board["chosen"]]
    if chosen.empty:
        return "No model passed validation, so none is recommended."
    row = chosen.iloc[0]
    if row["status"] != "ok":
        return f"{row['model']} was chosen on validation, but failed on the test period."
    sentence = f"Use {row['model']}: it was chosen on validation"
    if pd.notna(row["rank"]):
        sentence += f", and ranks {row['rank']} of {board['rank'].count()} on the test period"
    if pd.notna(row["skill"]) and abs(row["skill"]) >= 0.005:
        side = "below" if row["skill"] > 0 else "above"
        sentence += f", with an RMSE {abs(row['skill']):.0%} {side} that of {row['baseline']}"
    elif pd.notna(row["skill"]) and row["model"] != row["baseline"]:
        sentence += f", level with {row['baseline']}"
    return f"{sentence}."


def beats_baseline(board: pd.DataFrame) -> pd.Series:
    return (board["skill"] > 0) & (board["p_vs_baseline"] < SIGNIFICANCE)


def chosen_beats_baseline(board: pd.DataFrame) -> pd.Series:
    """The chosen model was named before the test, so its p-value needs no adjustment."""
    return board["chosen"] & (board["skill"] > 0) & (board["p_alone"] < SIGNIFICANCE)


def _margin(skills: pd.Series) -> str:
    low, high = f"{skills.min():.0%}", f"{skills.max():.0%}"
    return f"about {low}" if low == high else f"{low[:-1]} to {high}"
