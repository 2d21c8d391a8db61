"""The options of every command that computes an index. The keys are the fields of IndexOptions."""

from hydroarena.cli.options import OptionGroup, option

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
