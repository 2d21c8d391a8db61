"""The monthly routine: an archive of the forecasts that were issued, and their verification."""
