"""Turn a station's weather columns into PET, a water balance and a drought index."""
