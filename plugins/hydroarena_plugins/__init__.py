"""The built-in models, metrics and readers. They use the same hooks as any other plugin."""
