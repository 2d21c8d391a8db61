"""A model or a hybrid, fitted on the dates before `stop`. Both forecast on their `scale`."""

from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd

from evaluation.plain.errors import LEVELS
from evaluation.plain.record import YEAR, Record, Scale, gap_filler, monthly_means
from hydroarena import History


def scale_for(name, record, stop, training):
    """The transform, and the number of dates that it was fitted on."""
    if name.startswith("log") and np.nanmin(record.values[:stop]) < 0:
        values = record.values[:training].copy()
        depth = min(-np.nanmin(record.values[:stop]), np.median(values[values > 0]))
        values[(values > 0) & (values < depth)] = depth
        return Scale(name, values, record.months[:training]), training
    return Scale(name, record.values[:stop], record.months[:stop]), stop


class Single:
    def __init__(self, make, transform, record, stop, training=None, months=YEAR):
        self.record, self.stop, self.months = record, stop, months
        self.scale, learnt = scale_for(transform, record, stop, training)
        columns = [self.scaled(learnt), *(x[:learnt] for x in record.inputs.values())]
        self.model = make()
        self.fillers = [
            np.copy if self.model.accepts_gaps else gap_filler(column, record.months)
            for column in columns
        ]
        self.model.fit(self.history(stop, months))
        if months != YEAR:
            self.whole_year = make()
            self.whole_year.fit(self.history(stop, YEAR))

    def scaled(self, stop):
        return self.scale.forward(self.record.values[:stop], self.record.months[:stop])

    def history(self, stop, months, path=()):
        """The record before `stop`, then the forecasts `path` beside the inputs' monthly means."""
        record, end = self.record, stop + len(path)
        values, inputs = self.scaled(stop), np.empty((end, len(record.inputs)))
        mask = np.append(~np.isnan(values), np.zeros(len(path), bool))
        if months != YEAR:
            mask &= [month in months for month in record.months[:end]]
        for i, column in enumerate(record.inputs.values()):
            inputs[:stop, i] = self.fillers[i + 1](column[:stop])
            if len(path):
                means = monthly_means(column[: self.stop], record.months[: self.stop])
                inputs[stop:, i] = means[record.months[stop:end]]
        dates = record.dates[:end]
        target = pd.Series(np.append(self.fillers[0](values), path), dates)
        return History(target, pd.DataFrame(inputs, dates), 12, mask)

    def predict(self, origin, horizon):
        path = []
        for inside, run in groupby(
            month in self.months for month in self.record.months[origin + 1 :][:horizon]
        ):
            model = self.model if inside else self.whole_year
            path += [*model.predict(self.history(origin + 1, self.months, path), len(list(run)))]
        return np.array(path)

    def quantiles(self, origin, horizon):
        history = self.history(origin + 1, self.months)
        quantiles = self.model.predict_quantiles(history, horizon, LEVELS)
        if quantiles is None or self.months == YEAR:
            return quantiles
        moved = self.predict(origin, horizon) - self.model.predict(history, horizon)
        return quantiles + moved[:, None]


class Hybrid:
    """`issued` holds the first model's forecasts, and `remembered` those that are learnt from."""

    def __init__(self, make, transform, study, stop, first_transform, issued, remembered):
        self.study, self.stop, self.issued, self.remembered = study, stop, issued, remembered
        self.scale, _ = scale_for(first_transform, study.record, stop, study.training)
        start, record = study.warm_up, study.record
        self.errors = np.full(study.end, np.nan)
        self.errors[start:] = self.scale.forward(
            study.values[start:], study.months[start : study.end]
        ) - self.scale.forward(remembered[start - 1 : -1, 0], study.months[start : study.end])
        inputs = {name: column[start:] for name, column in record.inputs.items()}
        errors = Record(self.errors[start:], inputs, record.dates[start:])
        enough = np.isfinite(self.errors[:stop]).sum() >= 24
        self.second = Single(make, transform, errors, stop - start) if enough else None

    def ahead(self, origin):
        return self.study.months[origin + 1 :][: self.study.horizon]

    def first(self, forecasts, origin):
        return self.scale.forward(forecasts[origin], self.ahead(origin))

    def expected_errors(self, origin):
        scaled = self.second.predict(origin - self.study.warm_up, self.study.horizon)
        return self.second.scale.back(scaled, self.ahead(origin))

    @cached_property
    def lines(self):
        """For each k, the first model's revision of the date k steps on, against its error."""
        dates = [t for t in range(self.stop - 1) if not np.isnan(self.errors[t])]
        now = np.array([self.first(self.remembered, t) for t in dates])
        before = np.array([self.first(self.remembered, t - 1) for t in dates])
        lines = {}
        for k in range(1, self.study.horizon):
            errors, revisions = self.errors[dates], now[:, k - 1] - before[:, k]
            slope = np.polyfit(errors, revisions, 1)[0]
            lines[k] = slope, np.median(revisions - slope * errors)
        return lines

    def correction(self, errors):
        return self.trust * self.full_correction(errors)

    @cached_property
    def trust(self):
        """The slope of the first model's past errors on their corrections, from 0 to 1."""
        study, pairs = self.study, {h: [] for h in range(self.study.horizon)}
        assert self.stop < 600, "of more origins, only the latest would count"
        for origin in range(study.warm_up + 12, self.stop - 1):
            made = self.first(self.remembered, origin)
            correction = self.full_correction(self.expected_errors(origin))
            for h, date in enumerate(range(origin + 1, self.stop)[: study.horizon]):
                if not np.isnan(study.values[date]):
                    observed = self.scale.forward(study.values[date], study.months[date])
                    pairs[h].append((correction[h], observed - made[h]))
        slopes = [np.linalg.lstsq(p[:, :1], p[:, 1])[0][0] for p in map(np.array, pairs.values())]
        return np.clip([1, *slopes[1:]], 0, 1)

    def full_correction(self, errors):
        return np.array(
            [
                errors[h] + sum(np.polyval(self.lines[k], errors[h - k]) for k in range(1, h + 1))
                for h in range(len(errors))
            ]
        )

    def predict(self, origin, horizon):
        first = self.first(self.issued, origin)
        return first + self.correction(self.expected_errors(origin)) if self.second else first

    @cached_property
    def growth(self):
        study = self.study
        pair, second = np.zeros(study.horizon), np.zeros(study.horizon)
        for origin in range(study.warm_up + 12, self.stop - 1):
            expected = self.expected_errors(origin)
            made = self.first(self.remembered, origin) + self.correction(expected)
            for h, date in enumerate(range(origin + 1, self.stop)[: study.horizon]):
                if not np.isnan(study.values[date]):
                    observed = self.scale.forward(study.values[date], study.months[date])
                    pair[h] += (observed - made[h]) ** 2
                    second[h] += (self.errors[date] - expected[h]) ** 2
        return np.sqrt(pair / second)

    def quantiles(self, origin, horizon):
        scaled = self.second and self.second.quantiles(origin - self.study.warm_up, horizon)
        if scaled is None:
            return None
        errors = self.second.scale.back(scaled, self.ahead(origin)[:, None])
        spread = errors - self.expected_errors(origin)[:, None]
        return self.predict(origin, horizon)[:, None] + spread * self.growth[:, None]
