"""Score the jobs' outcomes, choose a model, and test for significance."""
