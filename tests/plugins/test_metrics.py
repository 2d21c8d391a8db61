import numpy as np
import pytest
from scipy import stats
from sklearn import metrics as peer

from contest import built_in
from hydroarena import History, Scored
from records import monthly

OBSERVED = np.array([2.0, 4.0, 5.0, 9.0])
FORECAST = np.array([3.0, 4.0, 7.0, 8.0])
LOWER, UPPER = FORECAST - 1.5, FORECAST + 0.5
TRAINING = History.of(monthly(np.arange(36) / 6))  # rises by 2 a year


def measure(name, observed=OBSERVED, forecast=FORECAST):
    scored = Scored(np.array(observed), np.array(forecast), TRAINING, 3, LOWER, UPPER, 0.9)
    return built_in().metrics[name].compute(scored)


R = stats.pearsonr(OBSERVED, FORECAST)[0]
EXPECTED = {
    "r": R,
    "rmse": peer.root_mean_squared_error(OBSERVED, FORECAST),
    "mse": 1.5,
    "mae": 1.0,
    "bias": 0.5,
    "mape": 100 * peer.mean_absolute_percentage_error(OBSERVED, FORECAST),
    "nse": peer.r2_score(OBSERVED, FORECAST),
    "kge": 1 - np.sqrt((R - 1) ** 2 + ((17 / 26) ** 0.5 - 1) ** 2 + 0.1**2),
    "kge2012": 1 - np.sqrt((R - 1) ** 2 + ((17 / 26) ** 0.5 / 1.1 - 1) ** 2 + 0.1**2),
    "pbias": 10.0,
    "log_nse": peer.r2_score(np.log(OBSERVED + 0.05), np.log(FORECAST + 0.05)),
    "mase": 0.5,
    "aic": 4 * np.log(6 / 4) + 6,
    "coverage": 0.5,
    "width": 2.0,
    "pinball": (
        peer.mean_pinball_loss(OBSERVED, LOWER, alpha=0.05)
        + peer.mean_pinball_loss(OBSERVED, UPPER, alpha=0.95)
    )
    / 2,
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_metric_has_its_textbook_value(name):
    assert measure(name) == pytest.approx(EXPECTED[name])


def test_drought_scores_count_minus_one_as_drought():
    observed, forecast = [-1.0, -1.7, -2.2, 0.3, 0.0], [-1.2, -1.1, -0.9, -1.0, 0.5]
    assert measure("drought_months", observed, forecast) == 3
    assert measure("hit_rate", observed, forecast) == pytest.approx(2 / 3)
    assert measure("false_alarm_ratio", observed, forecast) == pytest.approx(1 / 3)
    assert measure("class_accuracy", observed, forecast) == pytest.approx(2 / 5)


@pytest.mark.parametrize(
    ("name", "observed", "reason"),
    [
        ("mape", [0.0, 1, 2, 3], "zero"),
        ("mape", [-1.0, 1, 2, 3], "changes sign"),
        ("kge", [-2.0, -1, 1, 2.01], "near zero"),
        ("nse", [0.1, 0.1, 0.1, 0.1], "constant"),
        ("hit_rate", [0.0, 1, 2, 3], "no month"),
    ],
)
def test_an_undefined_metric_gives_its_reason(name, observed, reason):
    with pytest.raises(ValueError, match=reason):
        measure(name, observed)


def test_fhv_and_flv_compare_the_ends_of_the_duration_curves_whatever_the_dates():
    observed = np.exp(np.arange(100) / 50)
    forecast = np.where(observed >= observed[98], 1.5 * observed, observed**0.75)[::-1]
    assert measure("fhv", observed, forecast) == pytest.approx(50)
    assert measure("flv", observed, forecast) == pytest.approx(25)
    with pytest.raises(ValueError, match="zero"):
        measure("flv", observed - 1, forecast)
