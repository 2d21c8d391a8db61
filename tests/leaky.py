"""Fast paths that look ahead, in the ways that authors really get wrong."""

import numpy as np

from hydroarena import Forecaster


class Honest(Forecaster):
    name = "honest"
    transform = "none"

    def predict(self, history, horizon):
        return np.full(horizon, history.values[-1])

    def predict_many(self, history, origins, horizon):
        return np.tile(history.values[origins, None], horizon)


class OffByOne(Honest):
    name = "off-by-one"

    def predict_many(self, history, origins, horizon):
        return np.tile(history.values[np.minimum(origins + 1, len(history) - 1), None], horizon)


class ScaledOnEverything(Honest):
    name = "scaled-on-everything"

    def predict(self, history, horizon):
        return self.predict_many(history, np.array([len(history) - 1]), horizon)[0]

    def predict_many(self, history, origins, horizon):
        mean, deviation = history.values.mean(), history.values.std()
        scaled = np.tanh((history.values[origins, None] - mean) / (deviation or 1))
        return np.tile(mean + deviation * scaled, horizon)


class CentredAverage(ScaledOnEverything):
    name = "centred-average"

    def predict_many(self, history, origins, horizon):
        smooth = history.target.rolling(3, center=True, min_periods=1).mean()
        return np.tile(smooth.to_numpy()[origins, None], horizon)


class InterpolatesGaps(ScaledOnEverything):
    name = "interpolates-gaps"
    accepts_gaps = True

    def predict_many(self, history, origins, horizon):
        return np.tile(history.target.interpolate().to_numpy()[origins, None], horizon)


LEAKY = [OffByOne, ScaledOnEverything, CentredAverage, InterpolatesGaps]
