"""From the jobs' outcomes to scores, the choice of a model, and tests of significance."""
