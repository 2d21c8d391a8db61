"""The fair contest: split, tuning, backtest and audit, hybrids, intervals and verdicts."""
