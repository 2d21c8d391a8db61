"""Serialise a scored task for the result folder. `stored.py` reads it back."""

from dataclasses import asdict, astuple

from hydroarena import notes
from hydroarena.evaluation.judging.scoring import Scoreboard
from hydroarena.study.planning.plan import TaskPlan
from hydroarena.study.storage.archive import pack
from hydroarena.study.storage.migration import FORMAT


def pack_task(plan: TaskPlan, jobs: dict[str, str], board: Scoreboard) -> bytes:
    """Serialise a task's file: its raw record, its split, its scores and the keys of its jobs."""
    source, task = plan.source, plan.task
    tables = {table.name: table.packed() for table in source.tables}
    raw, raw_arrays = source.raw.packed()
    predictors, predictor_arrays = source.predictors.packed()
    document = {
        "format": FORMAT,
        "series": task.series,
        "target": task.target,
        "data_hash": plan.data_hash,
        "season_length": task.history.season_length,
        "test_start": f"{source.test_start:%Y-%m-%d}",
        "scale": source.scale,
        "latitude": source.latitude,
        "column": source.target,
        "columns": list(source.values),
        "inputs": list(source.inputs),
        "known": source.detail.known,
        "measures": {name: asdict(m) for name, m in source.detail.measures.items()},
        "quantities": dict(source.detail.quantities),
        "split": dict(
            zip(("warm_up", "folds", "held_out", "test"), astuple(task.split), strict=True)
        ),
        "horizon": task.horizon,
        "strata": task.strata,
        "bounds": str(task.steps.bounds),
        "notes": notes.to_json(plan.notes),
        "warnings": notes.to_json(plan.warnings),
        "tables": {name: document for name, (document, _) in tables.items()},
        "measure": asdict(source.measure),
        "area": source.area,
        "raw": raw,
        "predictors": predictors,
        "rows_end": source.rows_end and f"{source.rows_end:%Y-%m-%d}",
        "jobs": {e.name: {"key": jobs[e.name], "stratum": e.id.stratum} for e in plan.contestants},
        "baselines": [contestant.name for contestant in plan.contestants if contestant.baseline],
        "scoreboard": vars(board),
    }
    arrays = {
        "dates": source.values.index.to_numpy().astype("datetime64[D]"),
        "values": source.values.to_numpy(float),
        "inputs": source.inputs.to_numpy(float),
        "target": task.steps.history.values,
        **raw_arrays,
        **predictor_arrays,
    }
    if source.detail.known:
        arrays["ahead"] = source.detail.ahead.to_numpy(float)
    if source.detail.days is not None:
        arrays["days"] = source.detail.days.to_numpy(float)
    for table, (_, parts) in tables.items():
        arrays |= {f"{table}/{name}": array for name, array in parts.items()}
    return pack(document, arrays)
