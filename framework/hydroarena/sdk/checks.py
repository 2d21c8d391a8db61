"""Conformance checks for models.

Each check's docstring is the advice that a user sees when the check fails.
"""

import inspect
import warnings
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import cloudpickle
import numpy as np

from hydroarena.errors import InputError, explain, place_of, unknown
from hydroarena.sdk.asking import as_array, methods_of
from hydroarena.sdk.audit import LeakError, audit
from hydroarena.sdk.decomposer import is_decomposed
from hydroarena.sdk.forecaster import Forecaster, tell_horizon
from hydroarena.sdk.gaps import Filler
from hydroarena.sdk.history import History
from hydroarena.sdk.registry import Registry
from hydroarena.sdk.samples import sample_histories
from hydroarena.sdk.season_checks import season_checks
from hydroarena.sdk.season_forecaster import SeasonForecaster
from hydroarena.sdk.settings import plain, settings_of

_HORIZON, _ORIGINS, _SHORT = 3, 24, 30


@dataclass(frozen=True, eq=False)
class _Case:
    """A model and its settings, with a sample record whose last values are withheld from `fit`."""

    model: type[Forecaster]
    history: History
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def past(self) -> History:
        return self.history.until(len(self.history) - _ORIGINS)

    @property
    def origins(self) -> np.ndarray:
        return np.arange(len(self.history) - _ORIGINS, len(self.history))

    def fitted(self, past: History | None = None) -> Forecaster:
        model = self.model(**deepcopy(self.settings))
        model.seed = 7
        tell_horizon(model, _HORIZON)
        model.fit(past or self.past)
        return model

    def forecast(self, model: Forecaster | None = None) -> np.ndarray:
        answer = (model or self.fitted()).predict(self.whole(), _HORIZON)
        return as_array(answer, (_HORIZON,), "predict")

    def many(self, model: Forecaster) -> np.ndarray:
        answer = model.predict_many(self.whole(), self.origins, _HORIZON)
        return as_array(answer, (_ORIGINS, _HORIZON), "predict_many")

    def whole(self) -> History:
        return self.history.until(len(self.history) - 1)

    def with_values(self, values: np.ndarray) -> "_Case":
        target = self.history.target * 0 + values
        history = replace(self.history, target=target, mask=np.isfinite(values))
        if (days := history.days) is not None:
            days = days.assign(**{days.columns[0]: target.reindex(days.index, method="ffill")})
            history = replace(history, days=days)
        if not self.model.accepts_gaps:
            history = Filler(history.until(len(history) - _ORIGINS))(history)
        return replace(self, history=history)


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def _require_finite(*answers: np.ndarray) -> None:
    _require(all(np.isfinite(a).all() for a in answers), "a forecast is NaN or infinite")


def _shape(case: _Case) -> None:
    """Return one value for each step from predict, and a row for each origin from predict_many."""
    model = case.fitted()
    for horizon in (1, 14):
        as_array(model.predict(case.whole(), horizon), (horizon,), "predict")
    case.many(model)


def _quantiles(case: _Case) -> None:
    """Make predict_quantiles return a row for each step that rises with the levels, or None."""
    model = case.fitted()
    method = methods_of(model, distribution=True)[-1]
    for origin in case.origins[::6]:
        rows = method.at_one(model, case.whole(), origin, _HORIZON).get("quantiles")
        if rows is None:
            return
        _require_finite(rows)
        _require((np.diff(rows) >= 0).all(), "the quantiles cross")
    method.at_once(model, case.whole(), case.origins, _HORIZON)


def _finite(case: _Case) -> None:
    """Guard divisions and logarithms, or let `suits` turn down the records that cannot work."""
    for history in _suitable(case.model):
        other = replace(case, history=history)
        model = other.fitted()
        _require_finite(other.forecast(model), other.many(model))


def _deterministic(case: _Case) -> None:
    """Draw random numbers only in fit, from np.random.default_rng(self.seed)."""
    model = case.fitted()
    first = case.forecast(model)
    model.predict(case.past, _HORIZON)
    same = np.array_equal(first, case.forecast(model), equal_nan=True)
    _require(same, "predict gives another answer when it is called again")
    _require(np.array_equal(first, case.forecast(), equal_nan=True), "two fits differ")


def _input_unchanged(case: _Case) -> None:
    """Work on a copy, such as history.values.copy()."""
    past, whole = case.past, case.whole()
    before = deepcopy((past, whole))
    model = case.fitted(past)
    model.predict(whole, _HORIZON)
    model.predict_many(whole, case.origins, _HORIZON)
    for old, new in zip(before, (past, whole), strict=True):
        same = old.target.equals(new.target) and old.inputs.equals(new.inputs)
        _require(same and np.array_equal(old.mask, new.mask), "the model changed its history")


def _search_space(case: _Case) -> None:
    """Return a dict of constructor arguments, as numbers, text or lists, that the model can use."""
    for sampled in _sampled(case):
        for name, value in sampled.settings.items():
            _require(name in settings_of(case.model), f'the constructor takes no "{name}"')
            _require(np.array_equal(plain(value), value), f'"{name}" cannot be stored as JSON')
        _require_finite(sampled.forecast())


def _gaps(case: _Case) -> None:
    """Handle NaN, at the origin too, or leave accepts_gaps false so that gaps are filled."""
    gapped = _with_gaps(case)
    model = gapped.fitted()
    _require_finite(gapped.forecast(model), gapped.many(model))


def _constant_series(case: _Case) -> None:
    """Do not divide by a standard deviation of zero."""
    _require_finite(case.with_values(np.full(len(case.history), 5.0)).forecast())


def _short_series(case: _Case) -> None:
    """Choose defaults that can be fitted on 30 values, as a short record's first fold has."""
    short = case.history.until(max(_SHORT, case.history.season_length))
    _require_finite(replace(case, history=short).forecast(case.fitted(short)))


def _pickling(case: _Case) -> None:
    """Keep open files, locks and connections out of the model's attributes."""
    model = case.fitted()
    for copy in (deepcopy(model), cloudpickle.loads(cloudpickle.dumps(model))):
        same = np.array_equal(case.forecast(copy), case.forecast(model), equal_nan=True)
        _require(same, "a copy of the fitted model forecasts otherwise")


def _look_ahead(case: _Case) -> None:
    """Make each row of predict_many equal to predict on history.until(origin)."""
    for variant in (case, _with_gaps(case), *_sampled(case)):
        model = variant.fitted()
        witness = deepcopy(model)
        history, origins, fitted_on = variant.history, variant.origins, len(variant.past)
        for method in methods_of(model, distribution=True):
            if method.is_fast(model) and (
                fast := method.at_once(model, history, origins, _HORIZON)
            ):
                audit(method, witness, history, origins, fast, fitted_on, every_origin=True)


CHECKS: dict[str, Callable[[_Case], None]] = {
    check.__name__.strip("_").replace("_", "-"): check
    for check in (
        *(_shape, _quantiles, _finite, _deterministic, _input_unchanged, _search_space),
        *(_gaps, _constant_series, _short_series, _pickling, _look_ahead),
    )
}


def run_checks(model: type[Forecaster], names: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each check's name and failure message, which is empty on a pass.

    No fault is repeated.
    """
    if not is_decomposed(model):  # whose name joins two that were checked
        Registry().add("models", model, "the caller")
    for name, setting in settings_of(model).items():
        if setting.default is inspect.Parameter.empty:
            raise AssertionError(f'{model.name}: give the argument "{name}" a default.')
    if issubclass(model, SeasonForecaster):
        yield from season_checks(model)
        if next(_suitable(model), None) is None:
            return
    if crash := _crash(model):
        yield names[0], f"{crash}. Mend that first: the checks need a model that runs."
        return
    told = set()
    for name in names:
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                model.prepare()
                history = next(_suitable(model), None)
                _require(history is not None, "suits turns down every sample record")
                assert history is not None
                CHECKS[name](_Case(model, history))
        except LeakError as error:
            yield name, str(error)
        except (Exception, SystemExit) as error:
            fault = explain(error).removeprefix("AssertionError: ").rstrip(".")
            if fault not in told:
                yield name, f"{fault}. {CHECKS[name].__doc__}"
            told.add(fault)
        else:
            yield name, ""


def _crash(model: type[Forecaster]) -> str:
    """Run the model on an ordinary record, and return the error from its own code, if any."""
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            model.prepare()
            for history in islice(_suitable(model), 1):
                _Case(model, history).forecast()
    except (Exception, SystemExit) as error:
        if place_of(error) and "read-only" not in str(error):
            return explain(error)
    return ""


def check_model(model: type[Forecaster], check: str | None = None) -> None:
    """Test that a model follows the `Forecaster` contract, on synthetic records.

    The checks cover output shapes, reproducibility, gaps, short and constant records, pickling and
    look-ahead. Call this function from your plugin's tests.

    Args:
        model: The model's class.
        check: The name of a single check to run, such as "look-ahead". Default: all of them.

    Raises:
        AssertionError: A check failed. The message says what to change.

    Examples:
        >>> class Last(Forecaster):
        ...     name = "last"
        ...
        ...     def predict(self, history, horizon):
        ...         return np.full(horizon, history.values[-1])
        >>> check_model(Last, "shape")
    """
    if check is not None and check not in CHECKS:
        raise unknown("check", check, CHECKS)
    try:
        results = list(run_checks(model, [check] if check else list(CHECKS)))
    except InputError as error:
        raise AssertionError(str(error)) from None
    failures = [f"{model.name}, {name}: {failure}" for name, failure in results if failure]
    _require(not failures, "\n".join(failures))


def _suitable(model: type[Forecaster]) -> Iterator[History]:
    return (history for history in sample_histories() if model.suits(history))


def _with_gaps(case: _Case) -> _Case:
    values = case.history.values.copy()
    values[[20, 41, 42, 43, -12, -11, -1]] = np.nan
    return case.with_values(values)


def _sampled(case: _Case) -> Iterator[_Case]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for _ in range(3):
        settings = case.model.search_space(study.ask(), case.past)
        _require(isinstance(settings, dict), "search_space returns no dict")
        if settings:
            yield replace(case, settings=settings)
