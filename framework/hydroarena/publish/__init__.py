"""What people read: terminal tables, the report, leaderboards and MLflow."""
