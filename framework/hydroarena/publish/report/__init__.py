"""Build report.html: its text, its tables and its figures."""
