"""Code that the adapters share for forecasting from an origin after the training period."""

from hydroarena import History

# statsforecast's classes whose `forward` decomposes the series anew. All Thetas derive from one.
_NEW_SEASONS = {"AutoTheta", "MSTL"}


def at_each_origin(call: str | None, estimator: object = None) -> dict[str, str]:
    """Say, for the report, how the model takes in newer values.

    `call` is the library's method that does so without a new fit, or None if it has none.
    """
    kinds = [kind for kind in type(estimator).__mro__ if kind.__module__ == "statsforecast.models"]
    if not call:
        text = "It is fitted again, as its library cannot move it. Other models are not."
    elif any(kind.__name__ in _NEW_SEASONS for kind in kinds):
        text = (
            f"It takes the newer values through {call}. That estimates its seasonal pattern again "
            "from all values so far, and keeps its other parameters."
        )
    else:
        text = f"It takes the newer values through {call}, without refitting."
    return {"On each issue date": text}


def require_no_earlier(history: History, fitted_on: int) -> None:
    """Refuse to forecast from inside the training period with a model that must be refitted.

    The result would come from a new fit, but be reported as that of the original one.
    """
    if len(history) < fitted_on:
        raise ValueError("this model cannot forecast from inside the period that it was fitted on")
