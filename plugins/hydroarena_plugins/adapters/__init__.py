"""Adapters for other libraries' models. Each module is a plugin, and imports its library late."""
