"""Run one model on one task: tuning, fitting, hindcasting and prediction intervals."""
