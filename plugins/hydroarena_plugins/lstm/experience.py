"""Says when a basin is unlike any that the network was trained on."""

from collections.abc import Callable

import numpy as np

from hydroarena_plugins.lstm.features import SIGNATURES

# For each signature that a hydrologist can check: its name, its value in the usual unit, and how
# that is written.
_CHECKED: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray], str]] = {
    "mean precipitation": ("precipitation", lambda x: 365.25 * np.exp(x), "{:,.0f} mm a year"),
    "mean PET": ("PET", lambda x: 365.25 * x, "{:,.0f} mm a year"),
    "aridity": ("ratio of PET to precipitation", np.exp, "{:.2f}"),
    "mean temperature": ("mean temperature", np.asarray, "{:.1f} °C"),
    "seasonality of temperature": (
        "seasonal standard deviation of temperature",
        np.asarray,
        "{:.1f} °C",
    ),
    "share of snow": ("share of snow", np.square, "{:.0%}"),
    "share of days without flow": ("share of days without flow", np.square, "{:.0%}"),
}
_NEED_TEMPERATURE = ("mean temperature", "seasonality of temperature", "share of snow")
_MARGIN = 0.02  # of the range, so that a basin at its very edge is not reported


def caution_for(signatures: np.ndarray, extremes: np.ndarray) -> str:
    """Warn if a basin's signatures lie outside the training range `extremes`. Else return ""."""
    has_temperature, findings = signatures[SIGNATURES.index("presence of temperature")], []
    for signature, (name, usual, form) in _CHECKED.items():
        if signature in _NEED_TEMPERATURE and not has_temperature:
            continue
        column = SIGNATURES.index(signature)
        value, (low, high) = signatures[column], extremes[:, column]
        margin = _MARGIN * (high - low)
        if not low - margin <= value <= high + margin:
            side, limit = ("lowest", low) if value < low else ("highest", high)
            here, there = form.format(usual(value)), form.format(usual(limit))
            findings.append(f"its {name} is {here} (their {side} is {there})")
    if not findings:
        return ""
    return (
        f"This basin is unlike those that the network was trained on: {'; '.join(findings)}. Check "
        "the units of the weather. If they are right, trust it only as far as validation does."
    )
