"""The adapter for scikit-learn regressors, and compatible ones such as XGBoost and LightGBM."""

from typing import Any

from hydroarena import Adapter, LagRegressor, hookimpl


class ScikitLearn(Adapter, LagRegressor):
    """Runs a scikit-learn regressor on lagged values, tuning its lags and transform like `rf`."""

    library, package, takes = "scikit-learn", "sklearn", "regressors"
    default_transform = None

    @classmethod
    def recognizes(cls, estimator: Any) -> bool:
        from sklearn.base import BaseEstimator, is_regressor

        return isinstance(estimator, BaseEstimator) and is_regressor(estimator)

    @classmethod
    def arguments_of(cls, estimator: Any) -> dict[str, Any]:
        from sklearn.base import clone

        return super().arguments_of(clone(estimator))  # a pipeline's steps may have been fitted

    def regressor(self) -> Any:
        return self.build()


@hookimpl
def hydroarena_adapters() -> list[type[Adapter]]:
    return [ScikitLearn]
