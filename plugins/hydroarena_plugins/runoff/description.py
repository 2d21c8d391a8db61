"""What the report shows of a runoff model: parameters, fit, hydrograph and stores."""

from typing import Any

import numpy as np
import pandas as pd

from hydroarena_plugins.runoff.prediction import Predictor, RunoffModel
from hydroarena_plugins.runoff.runs import PACKS, PRODUCTION, ROUTING
from hydroarena_plugins.runoff.simulation import Simulator

_SHOWN = {"D": 731, "M": 120}  # the last steps of the training period
_NAMES = np.array(["precipitation", "PET", "temperature"])


def describe(simulator: Simulator, predictor: Predictor) -> dict[str, Any]:
    fit, values = predictor.fit, simulator.calibration.parameters
    rows = [(p.name, values[p.name], p.unit, p.meaning) for p in simulator.searched]
    origin = "fitted" if simulator.factor_is_fitted else "from the area"
    rows.append(("factor", simulator.calibration.factor, "", f"flow for 1 mm a day, {origin}"))

    stores = {"production": fit.stores[:, PRODUCTION], "routing": fit.stores[:, ROUTING]}
    if "melt" in values:
        stores["snow"] = fit.stores[:, PACKS].mean(axis=1)
    return {
        "Parameters": pd.DataFrame(rows, columns=["parameter", "value", "unit", "meaning"]),
        **describe_fit(simulator, predictor),
        "Stores, in mm": _latest(simulator, _dated(predictor, stores)),
    }


def describe_fit(
    model: RunoffModel, predictor: Predictor, run: str = "simulation"
) -> dict[str, Any]:
    """Return the facts that every runoff model has. `run` names what its hydrograph shows."""
    fit = predictor.fit
    flows = _dated(predictor, {"observed": fit.observed, "simulated": fit.simulated})
    if model.totals:
        flows = flows.mul(fit.forcing.days, axis=0)
    facts: dict[str, Any] = {
        "Weather ahead": _weather_ahead(predictor),
        "Hydrograph at the end of training": _latest(model, flows),
    }
    if ahead := predictor.weather_ahead:
        facts["Correction of the weather forecasts"] = ahead.correction.table(ahead.leads)
    scored = flows.iloc[model.warm :].dropna()
    if variance := scored["observed"].var(ddof=0):
        errors = scored["simulated"] - scored["observed"]
        facts[f"NSE of the {run} in training"] = 1 - (errors**2).mean() / variance
    return facts


def _dated(predictor: Predictor, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    dates = predictor.fit.forcing.dates.astype("datetime64[s]")
    return pd.DataFrame(columns, pd.DatetimeIndex(dates, name="date"))


def _latest(model: RunoffModel, table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[max(model.warm, len(table) - _SHOWN[model.unit]) :].map(_rounded)


def _weather_ahead(predictor: Predictor) -> str:
    use = "corrected by its recent errors" if predictor.update else "a pure simulation"
    if predictor.known.all():
        return f"Known. The forecast is {use}."
    unknown = " and ".join(", ".join(_NAMES[~predictor.known]).rsplit(", ", 1))
    esp = f"ESP over the {unknown} of {predictor.traces()} past years"
    if predictor.weather_ahead:
        esp = f"Weather forecasts where there are any, fading into {esp}"
    return f"{esp}. The forecast is {use}."


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
