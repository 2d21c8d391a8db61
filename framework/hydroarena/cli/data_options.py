"""The options for reading a file and computing an index: fields of ReadOptions and IndexOptions."""

from pathlib import Path

from hydroarena.cli.options import OptionGroup, option

READING: OptionGroup = {
    "start": option(str, "DATE", "Drop what comes before this year, month or day."),
    "end": option(str, "DATE", "Drop what comes after this year, month or day."),
    "resample": option(str, "STEP", "Aggregate to daily, weekly, monthly or annual."),
    "sum_columns": option(str, "COL,..", "Columns that --resample must sum."),
    "mean_columns": option(str, "COL,..", "Columns that --resample must average."),
    "last_columns": option(str, "COL,..", "Columns of which --resample takes the last value."),
    "max_missing": option(
        str, "SHARE", "The share of its steps that a resampled period may lack. Default: 0.15."
    ),
    "first_month": option(str, "MONTH", "The month in which a water year begins, such as 10."),
    "missing": option(str, "CODE,..", "Further codes that mean a missing value."),
    "not_missing": option(str, "CODE,..", "Numbers such as -999 that are real values here."),
    "station": option(str, "ID,..", "Keep only these stations."),
    "stations": option(Path, "FILE", "A table of stations, with latitudes or areas in km2."),
    "station_column": option(str, "COL,..", "The columns of station ids, or none."),
    "variable_column": option(str, "COL", "The column that names each row's variable, or none."),
    "date_column": option(str, "COL,..", "The date column, or those of year, month and day."),
    "date_order": option(str, "ORDER", "dmy, mdy or ymd; excel or excel1904 for serial numbers."),
    "first_year": option(int, "YEAR", "The record's first year, if it has two digits or none."),
    "calendar": option(str, "NAME", "gregorian, solar-hijri, 360-day or 365-day."),
    "time_zone": option(
        str, "ZONE", "The station's zone, as Asia/Tokyo or +09:00; or midnight for daily stamps."
    ),
    "water_year": option(
        str, "WHICH", "A row's year is that of its start or its end, or a calendar year."
    ),
    "month_numbers": option(str, "KIND", "calendar, or water-year if month 1 is --first-month."),
    "frequency": option(str, "STEP", "The file's own step: daily, weekly, monthly or annual."),
    "header_row": option(int, "LINE", "The line that names the columns; 0 if none does."),
    "layout": option(str, "KIND", "long: a row a date. wide: months or days across the columns."),
    "stated_scale": option(str, "WHAT", 'apply or ignore a unit such as "0.1 mm" above a table.'),
    "sheet": option(str, "NAME", "A workbook's sheet, by name or number."),
    "separator": option(str, "CHAR", "The column separator: a character, tab or space."),
    "decimal": option(str, "CHAR", "The decimal mark: a point or a comma."),
    "encoding": option(str, "NAME", "The text encoding, such as cp1256."),
    "reader": option(str, "NAME", "A reader plugin, or table for the general reader."),
}

DROUGHT: OptionGroup = {
    "index": option(str, "NAME", "The drought index: spei, spi or ssi.", "--index"),
    "scales": option(str, "K,..", "The index's time scales in months. Default: 1,3,6,12."),
    "calibration_start": option(str, "YEAR", "Calibrate from this year or month on."),
    "calibration_end": option(str, "YEAR", "Calibrate up to this year or month."),
    "flow": option(str, "COL", "The column of flow, for SSI."),
    "latitude": option(float, "DEG", "The station's latitude for PET, south negative."),
    "pet_method": option(str, "NAME", "thornthwaite (the default), hargreaves or penman-monteith."),
    "elevation": option(float, "M", "The station's height, for Penman-Monteith."),
    "precip": option(str, "COL", "The column of precipitation (mm)."),
    "tmean": option(str, "COL", "The column of mean temperature (C)."),
    "tmin": option(str, "COL", "The column of mean daily minimum temperature (C)."),
    "tmax": option(str, "COL", "The column of mean daily maximum temperature (C)."),
    "pet": option(str, "COL", "A column of PET (mm), so that none is computed."),
    "balance": option(str, "COL", "A column of precipitation minus PET (mm)."),
    "wind": option(str, "COL", "The column of wind speed (m/s at 2 m)."),
    "humidity": option(str, "COL", "The column of relative humidity (%)."),
    "radiation": option(str, "COL", "The column of solar radiation (MJ/m2 a day)."),
    "sunshine": option(str, "COL", "The column of sunshine (hours a day)."),
}
