"""The forecast for those who plan with it: sentences, a short table and an offline page."""
