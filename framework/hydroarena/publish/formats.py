"""Numbers as people read them. An undefined one is empty."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd


def aligned(values: Iterable[Any]) -> Callable[[Any], str]:
    """A format that gives a column's smallest value four digits, so that the points line up."""
    sizes = [abs(value) for value in values if pd.notna(value) and value]
    magnitude = math.floor(math.log10(min(sizes))) if sizes else 0

    def show(value: Any) -> str:
        if pd.isna(value):
            return ""
        if value and (magnitude < -3 or abs(value) >= max(1e7, 10.0 ** (magnitude + 5))):
            return f"{value:.2e}"
        return f"{value:.{max(3 - magnitude, 0)}f}"

    return show


def fixed(value: Any, decimals: int = 3) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.0e}" if abs(value) >= 1e4 else f"{value:z.{decimals}f}"


def percent(value: Any, decimals: int = 1) -> str:
    return "" if pd.isna(value) else f"{fixed(100 * value, decimals)}%"


def p_value(value: Any) -> str:
    if pd.isna(value):
        return ""
    return "<0.001" if value < 0.001 else f"{value:.3f}"
