"""Plan a study: turn settings and stations into tasks, their models, and each job's cache key."""
