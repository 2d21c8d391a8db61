"""The classes and hooks for writing plugins. Import the public ones from `hydroarena` itself."""
