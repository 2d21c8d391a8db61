"""GA-ARMA: a genetic algorithm picks the AR and MA lags that minimise Schwarz's criterion."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from hashlib import sha256
from itertools import compress
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from hydroarena import History, InputError
from hydroarena_plugins.arima.forecaster import ArimaForecaster
from hydroarena_plugins.arima.genetic import Chromosome, Evolution
from hydroarena_plugins.arima.mean import Mean
from hydroarena_plugins.arima.orders import Differencing, Lags, up_to

if TYPE_CHECKING:
    from optuna import Trial

    from hydroarena_plugins.arima.estimation import Arima
    from hydroarena_plugins.arima.likelihood import Fit, Likelihood

Bits = Annotated[int, Field(ge=0, le=366)]
Rate = Annotated[float, Field(ge=0, le=1)]

_BITS = 5
_FIRST_LAGS = 4  # how many lags a random chromosome starts with, on average
_REMEMBERED = 200
_searched: dict[object, tuple[Chromosome, Fit, int]] = {}


@dataclass(eq=False)
class GaArma(ArimaForecaster):
    """ARMA whose lags are chosen by a genetic algorithm."""

    name = "ga-arma"

    ar_bits: Bits = _BITS
    """The longest AR lag. The chromosome has a bit for each AR lag, then one for each MA lag."""
    ma_bits: Bits = _BITS
    d: Literal["auto", 0, 1] = "auto"
    population: Annotated[int, Field(ge=2)] = 24
    generations: Annotated[int, Field(ge=0)] = 30
    crossover_rate: Rate = 0.8
    mutation_rate: Rate | None = None
    """Each bit's chance to flip. By default one bit a chromosome, on average."""
    elites: Annotated[int, Field(ge=0)] = 4
    max_fits: Annotated[int, Field(ge=1)] = 300

    @classmethod
    def search_space(cls, trial: Trial, history: History) -> dict[str, Any]:
        # On long daily and weekly records "auto" is nearly always 0, and a search is dear.
        differences: list[Any] = ["auto", 0, 1] if history.season_length <= 12 else ["auto", 1]
        space: dict[str, Any] = {"d": trial.suggest_categorical("d", differences)}
        # The month that leaves the window of an index at scale k shows as an MA term at lag k.
        if history.index is not None and history.index.scale > _BITS:
            space["ma_bits"] = trial.suggest_categorical("ma_bits", [_BITS, history.index.scale])
        return space

    def estimate(self, history: History) -> Arima:
        from hydroarena_plugins.arima.estimation import Estimation, Standardised
        from hydroarena_plugins.arima.identification import differences_needed

        if self.elites >= self.population:
            raise InputError(
                f"ga-arma's {self.elites} elites leave no room for children in a population of "
                f"{self.population}. Lower elites, or raise population."
            )
        series = Standardised.of(history)
        d = differences_needed(series.values, most=1) if self.d == "auto" else self.d
        estimation = Estimation(series, Mean(Differencing(d), constant=True))
        # Tuning tries d = "auto" beside the d that it comes to, and a search is dear.
        settings = [getattr(self, f.name) for f in fields(self) if f.name != "d"]
        data = series.values.tobytes() + history.mask.tobytes()
        key = type(self), repr([d, self.seed, *settings]), sha256(data).digest()
        if (found := _searched.get(key)) is None:
            if len(_searched) >= _REMEMBERED:
                _searched.clear()
            found = _searched[key] = self._search(estimation.likelihood)
        self.chromosome, best, self.subsets_fitted = found
        return estimation.finish(best)

    def _search(self, likelihood: Likelihood) -> tuple[Chromosome, Fit, int]:
        """Return the best chromosome, its fit, and the number of subsets that were fitted."""
        fits: dict[Chromosome, Fit] = {}

        def schwarz(chromosome: Chromosome) -> float:
            """Return T times Schwarz's criterion. It ranks alike, as all candidates share T."""
            lags = self._lags(chromosome)
            if len(lags) and not likelihood.supports(lags):
                return math.inf
            fits[chromosome] = likelihood.climb(lags)
            return fits[chromosome].criterion("sc")

        bits = max(self.ar_bits + self.ma_bits, 1)
        evolution = Evolution(
            self.population,
            self.generations,
            self.crossover_rate,
            1 / bits if self.mutation_rate is None else self.mutation_rate,
            self.elites,
            self.max_fits,
        )
        costs = evolution.run(schwarz, self._founders(), min(_FIRST_LAGS / bits, 0.5), self.seed)
        best = min(fits, key=costs.__getitem__)
        return best, fits[best], len(fits)

    def describe(self) -> dict[str, Any]:
        facts = super().describe()
        bits = "".join(str(int(bit)) for bit in self.chromosome)
        return {
            "Chromosome": f"AR {bits[: self.ar_bits]} | MA {bits[self.ar_bits :]}",
            **facts,
            "Fitness (SC / T)": facts["SC"] / facts["Values in the likelihood"],
            "Subsets fitted": self.subsets_fitted,
        }

    def _lags(self, chromosome: Chromosome) -> Lags:
        return Lags(
            ar=tuple(compress(up_to(self.ar_bits), chromosome)),
            ma=tuple(compress(up_to(self.ma_bits), chromosome[self.ar_bits :])),
        )

    def _founders(self) -> list[Chromosome]:
        """Seed the population with white noise, AR(1) and the longest MA lag (easily missed)."""
        last = self.ma_bits
        return [
            (*(lag in ar for lag in up_to(self.ar_bits)), *(lag in ma for lag in up_to(last)))
            for ar, ma in [((), ()), ((1,), ()), ((), (last,)), ((1,), (last,))]
        ]
