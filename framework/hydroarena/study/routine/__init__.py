"""Archive the forecasts that were issued, and verify them against later observations."""
