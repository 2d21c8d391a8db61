"""report.html: what it says, and the figures that it shows."""
