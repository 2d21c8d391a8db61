"""Charts as values, and the one renderer that draws them for pages and for papers."""
