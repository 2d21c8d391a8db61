"""Statistical tests on a series and on a model's errors, each with advice for modelling."""

from hydroarena.diagnostics.diagnosis import Diagnosis, ResidualChecks, check_residuals, diagnose
from hydroarena.diagnostics.finding import Finding

__all__ = ["Diagnosis", "Finding", "ResidualChecks", "check_residuals", "diagnose"]
