"""Present the forecast for planners: sentences, a short table and an offline page."""
