"""scikit-learn's regressors, and those that follow it, such as XGBoost's and LightGBM's."""

from typing import Any

from hydroarena import Adapter, LagRegressor, hookimpl


class ScikitLearn(Adapter, LagRegressor):
    """A regressor has no forecast of its own, so its lags and transform are tuned like `rf`'s."""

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
