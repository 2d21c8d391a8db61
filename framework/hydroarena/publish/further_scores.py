"""The tables of `--seeds` and `--regimes`, for the terminal, the report and the exports."""

from collections.abc import Iterator

import pandas as pd

from hydroarena.calendars import MONTHS, STEP_NAMES
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish.formats import aligned, percent, steps_ahead
from hydroarena.publish.listings import REGIME_CAUTION, Metrics, listing, with_role
from hydroarena.sdk.metric import RMSE
from hydroarena.study.storage.stored import StoredTask


def further_tables(
    stored: StoredTask, stratum: str, horizon: int, issue_month: int | None = None
) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Yield a title, a remark and a table for any seeds, regimes and partial outside forecasts."""
    study = stored.study

    def shown(name: str) -> pd.DataFrame:
        rows = study.table_of(name, stored.rows(name))
        rows = rows[rows["issue_month"] == issue_month] if issue_month else rows
        return rows[(rows["stratum"] == stratum) & (rows["horizon"] == horizon)]

    if (count := study.settings.seeds) > 1:
        remark = (
            f"The mean and the standard deviation over the seeds {study.settings.seed} to "
            f"{study.settings.seed + count - 1}. Chosen and Beats count seeds. The other tables "
            "are those of the first seed."
        )
        yield f"Over {count} seeds", remark, _over_seeds(shown("seeds"), study.metric_columns)
    for regime, (first, last) in study.settings.regimes.items():
        rows = shown("regimes")
        if (rows := rows[rows["regime"] == regime]).empty:
            continue
        remark = (
            f"The {rows['n'].iloc[0]} test dates with {_limits(rows.iloc[0], stored.task.unit)}: "
            f"the percentiles {first:g} to {last:g} of the training period. {REGIME_CAUTION}"
        )
        yield f"In the regime {regime}", remark, _errors(rows, study.metric_columns)
    if stratum == WHOLE_YEAR:
        yield from outside_tables(stored, horizon)


def outside_tables(stored: StoredTask, horizon: int = 1) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Rank the models on the dates of each outside forecast that lacks some.

    Horizon 1 stands for the shortest that the forecast has. A season gets every issue month.
    """
    metrics, every = (
        stored.study.metric_columns,
        stored.study.table_of("external", stored.rows("external")),
    )
    for name, rows in every[every["stratum"] == WHOLE_YEAR].groupby("dates_of", sort=False):
        rows = rows[rows["horizon"] == (rows["horizon"].min() if horizon == 1 else horizon)]
        if rows.empty:
            continue
        title = f"On the test dates that {name} forecast"
        if "issue_month" in rows:
            skill = "crpss" if rows.loc[rows["model"] == name, "crpss"].notna().all() else "skill"
            text = rows.pivot(index="model", columns="issue_month", values=skill)
            text = text[rows["issue_month"].unique()].astype(float)
            text = text.loc[text.mean(axis=1).sort_values(ascending=False).index]
            text = text.map(lambda value: percent(value, 0)).rename(
                columns=lambda m: f"1 {MONTHS[m - 1]}"
            )
            years = " to ".join(map(str, sorted({int(rows["n"].min()), int(rows["n"].max())})))
            remark = f"{'CRPS' if skill == 'crpss' else 'RMSE'} skill over {years} seasons."
            text = text.reset_index(names="Model")
        else:
            keys = ["rank", "model", "status", "n", RMSE, "skill", "crpss", "beats_baseline"]
            text = listing(rows, [*keys, *with_role(metrics, "coverage")], metrics).text
            step = STEP_NAMES[stored.task.history.season_length]
            remark = f"{steps_ahead(int(rows['horizon'].iloc[0]), step).capitalize()}."
        yield title, f"{remark} All scores are in external.csv.", text


def _over_seeds(rows: pd.DataFrame, metrics: Metrics) -> pd.DataFrame:
    by_model = rows.groupby("model", sort=False)
    text = pd.DataFrame({"Model": list(by_model.groups)}, index=list(by_model.groups))
    for name in (RMSE, "skill"):
        whole = by_model[name].count() == by_model.size()  # a failure must not improve a mean
        mean, spread = by_model[name].mean().where(whole), by_model[name].std().where(whole)
        show, title = (aligned(mean), metrics[name].title) if name == RMSE else (percent, "Skill")
        text[title], text[f"{title} SD"] = mean.map(show), spread.round(12).map(show)
    for title, name in (("Chosen", "chosen"), ("Beats", "beats_baseline")):
        text[title] = by_model[name].sum().map(lambda count: str(count or ""))
    return text.loc[rows["model"].unique()].reset_index(drop=True)


def _errors(rows: pd.DataFrame, metrics: Metrics) -> pd.DataFrame:
    """Tabulate one regime's errors, in the target's units.

    Efficiencies such as NSE are left out: they need the variance that a regime cuts away.
    """
    sizes = [name for name in with_role(metrics, "headline", "board") if not metrics[name].format]
    signed = [name for name, column in metrics.items() if column.format == "error"]
    return listing(rows, ["model", RMSE, *sizes, *signed], metrics).text


def _limits(row: pd.Series, unit: str) -> str:
    ends = [("above", row["above"]), ("up to", row["up_to"])]
    span = " and ".join(f"{word} {value:.4g}" for word, value in ends if pd.notna(value))
    return f"an observed value {span} {unit}".strip() if span else "any value"
