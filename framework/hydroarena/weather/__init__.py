"""From a station's weather columns to PET, the water balance and a drought index."""
