"""Screen one column's values, in an order that gives each fault a single warning."""

import pandas as pd

from hydroarena.diagnostics.screening.level_shift import shift_warning
from hydroarena.diagnostics.screening.newer_data import departure_warning, rescaled_warning
from hydroarena.diagnostics.screening.outliers import outlier_dates, outlier_warning


def value_warnings(
    column: pd.Series, season_length: int, outliers: pd.DatetimeIndex | None = None
) -> list[str]:
    """Warn of outliers in a column, and of a shift in the level of the remaining values."""
    outliers = outlier_dates(column, season_length) if outliers is None else outliers
    found = [outlier_warning(column, outliers, season_length)] if len(outliers) else []
    return found + shift_among_the_rest(column, season_length, outliers)


def shift_among_the_rest(
    column: pd.Series, season_length: int, outliers: pd.DatetimeIndex | None = None
) -> list[str]:
    """Warn of a shift in a column's level, after leaving out its outliers."""
    outliers = outlier_dates(column, season_length) if outliers is None else outliers
    shift = shift_warning(without(column, outliers), season_length)
    return [shift] if shift else []


def newer_value_warnings(old: pd.Series, whole: pd.Series, season_length: int) -> list[str]:
    """Screen a column extended by newer data for other units, outliers or shifts."""
    added = whole[whole.index > old.index[-1]]
    outliers = outlier_dates(whole, season_length)
    if 2 * added.index.isin(outliers).sum() <= added.count():
        added = without(added, outliers)
    revised = whole.reindex(old.index)
    differs = old.ne(revised) & old.notna() & revised.notna()
    shared = revised[differs.cummax()]
    units = rescaled_warning(old, shared) or departure_warning(
        without(revised, outlier_dates(revised, season_length)), added, season_length
    )
    if units is None:
        return value_warnings(whole, season_length)
    return [units, *value_warnings(old, season_length)]


def without(column: pd.Series, dates: pd.DatetimeIndex) -> pd.Series:
    return column.mask(column.index.isin(dates)) if len(dates) else column
