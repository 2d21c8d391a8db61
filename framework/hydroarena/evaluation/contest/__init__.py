"""One model on one task: tuning, fitting, the backtest and its intervals."""
