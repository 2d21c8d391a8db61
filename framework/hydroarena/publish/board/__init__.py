"""One leaderboard from many studies."""
