"""From settings and stations to tasks, their contestants, and a key for each job."""
