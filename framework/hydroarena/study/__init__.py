"""A study: its settings, its jobs, the workers that run them and the result folder."""
