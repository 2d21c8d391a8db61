"""The lowest and highest value that a target, and so its forecasts, can take."""

from dataclasses import dataclass

import numpy as np

_NOISE = 0.02  # of the mean size of the values so far


@dataclass(frozen=True)
class Bounds:
    low: float | None = None
    """The lower bound. None keeps it at zero until the record falls clearly below zero."""
    high: float = np.inf

    @classmethod
    def parse(cls, text: str) -> "Bounds":
        """Parse "LOW,HIGH". An empty bound keeps its default, and "none" is no bound at all."""
        parts = [part.strip().lower() for part in text.split(",")]
        low, high = parts * 2 if parts == ["none"] else parts if len(parts) == 2 else ("?", "?")
        try:
            bounds = cls(
                -np.inf if low == "none" else float(low) if low else None,
                np.inf if high in ("", "none") else float(high),
            )
        except ValueError:
            raise ValueError('write it like "0,100", ",100" or "none"') from None
        if not (-np.inf if bounds.low is None else bounds.low) < bounds.high:
            raise ValueError("the lower bound must be below the upper")
        return bounds

    def __str__(self) -> str:
        return f"{'' if self.low is None else self.low},{self.high}"

    def floors(self, values: np.ndarray) -> np.ndarray:
        """Return the lower bound of a forecast from each origin, from the record up to it."""
        if self.low is not None:
            return np.full(len(values), self.low)
        if self.high <= 0:
            return np.full(len(values), -np.inf)
        known = np.isfinite(values)
        sizes = np.nancumsum(np.abs(values)) / np.maximum(np.cumsum(known), 1)
        # A dry river reads zero. A level that crosses its datum does not, and it stays below.
        stays = (values < 0) & (np.append(0, values[:-1]) < 0) & (np.cumsum(values == 0) < 2)
        return np.where(np.logical_or.accumulate((values < -_NOISE * sizes) | stays), -np.inf, 0.0)
