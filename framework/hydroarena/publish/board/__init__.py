"""Combine the results of many studies into one leaderboard."""
