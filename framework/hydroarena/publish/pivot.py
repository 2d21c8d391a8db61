"""Build a table of scores for a paper, with any metrics, rows and columns."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from hydroarena.data.csv_export import to_csv
from hydroarena.errors import InputError, joined, unknown
from hydroarena.evaluation.task import WHOLE_YEAR
from hydroarena.publish import word
from hydroarena.publish.formats import aligned, format_named, percent
from hydroarena.publish.listings import COLUMNS, REGIME_CAUTION, Metrics
from hydroarena.publish.tables import markdown_text, to_latex, to_markdown
from hydroarena.study.storage.stored import StoredStudy
from hydroarena.writing import write_whole

_DIMENSIONS: tuple[str, ...] = (
    "series",
    "target",
    "stratum",
    "model",
    "horizon",
    "period",
    "regime",
    "seed",
)
_DIMENSIONS += ("issue_month",)
_USUAL = {"stratum": WHOLE_YEAR, "horizon": 1, "period": "test"}
_METRIC = "metric"


def pivot(
    study: StoredStudy,
    metrics: Sequence[str],
    rows: Sequence[str],
    columns: Sequence[str],
    only: dict[str, Any],
) -> pd.DataFrame:
    """Pivot a study's scores.

    Nothing is averaged: an unplaced dimension that varies joins the rows.
    """
    placed = [*rows, *columns]
    for name in (*placed, *only):
        if name not in _DIMENSIONS:
            raise unknown("dimension of a table named", name, _DIMENSIONS)
    if len(set(placed)) < len(placed) or not rows or not metrics:
        raise InputError("A table needs metrics and rows, and can use each dimension only once.")
    table = _long_table(study, {*placed, *only})
    scores = [name for name in table.select_dtypes(["number", "bool"]) if name not in _DIMENSIONS]
    for name in metrics:
        if name not in scores:
            raise unknown("score for this table named", name, scores)
    usual = {key: value for key, value in _USUAL.items() if key in table and key not in placed}
    for key, wanted in (usual | only).items():
        values = list(wanted) if isinstance(wanted, list | tuple | range) else [wanted]
        for value in values:
            if value not in set(table[key]):
                raise unknown(
                    f"{key} in these scores named", str(value), map(str, table[key].unique())
                )
        table = pd.concat([table[table[key] == value] for value in dict.fromkeys(values)])
    free = [d for d in _DIMENSIONS if d in table and d not in placed and table[d].nunique() > 1]
    indexed = table.set_index([*free, *placed])[list(dict.fromkeys(metrics))]
    indexed = indexed.rename_axis(columns=_METRIC)
    if not columns:
        return indexed
    wide = indexed.unstack(list(columns)).reorder_levels([*columns, _METRIC], axis=1)
    groups = table[list(columns)].drop_duplicates().itertuples(index=False, name=None)
    order = [(*group, metric) for group in groups for metric in indexed]
    return wide.loc[indexed.index.droplevel(list(columns)).unique(), order]


def _long_table(study: StoredStudy, used: set[str]) -> pd.DataFrame:
    if len(apart := sorted(used & {"period", "regime", "seed"})) > 1:
        raise InputError(f"A table cannot be by both {joined(apart)}.")
    if not apart:
        return study.leaderboard
    if apart == ["period"]:
        return study.scores
    if (table := study.table(f"{apart[0]}s")).empty:
        raise InputError(f"This study has no scores by {apart[0]}. Run it with --{apart[0]}s.")
    return table


def save(table: pd.DataFrame, path: Path, study: StoredStudy, caption: str = "") -> None:
    """Write the table as CSV in full, or rounded and titled as the report's tables are."""
    if "regime" in (*table.index.names, *table.columns.names):
        caption = f"{caption} {REGIME_CAUTION}".strip()
    if "leaky_inputs" in study.leaderboard and study.leaderboard["leaky_inputs"].notna().any():
        caption = (
            f"{caption} Inputs held later values of the target, so scores are too good.".strip()
        )
    kind, text = path.suffix.lower(), _as_text(table, study.metric_columns)
    if kind == ".csv":
        flat = [" ".join(map(str, _parts(column))) for column in table]
        write_whole(path, to_csv(table.set_axis(flat, axis=1).reset_index()))
    elif kind == ".tex":
        write_whole(path, to_latex(text, caption or None))
    elif kind == ".md":
        write_whole(path, f"{markdown_text(caption)}\n\n{to_markdown(text)}".lstrip())
    elif kind == ".docx":
        write_whole(path, word.document([word.Table(caption, text)]))
    else:
        raise InputError(f"{path}: a table is saved as .tex, .docx, .md or .csv.")


def _as_text(table: pd.DataFrame, metrics: Metrics) -> pd.DataFrame:
    text = table.index.to_frame(index=False).astype(str).rename(columns=str.capitalize)
    for key, values in table.items():
        *group, name = _parts(key)
        score = name.removesuffix("_sd")
        column = metrics.get(score) or COLUMNS.get(score)
        show = percent if score.startswith(("skill", "typical")) else aligned(values)
        if column and column.format not in ("", "error"):
            show = format_named(column.format)
        title = f"{column.title if column else score}{' SD' if score != name else ''}"
        named = zip(table.columns.names, group, strict=False)
        parts = [part if isinstance(part, str) else f"{level} {part}" for level, part in named]
        text[f"{title} ({', '.join(parts)})" if parts else title] = list(map(show, values))
    return text


def _parts(column: Any) -> tuple[Any, ...]:
    return column if isinstance(column, tuple) else (column,)
