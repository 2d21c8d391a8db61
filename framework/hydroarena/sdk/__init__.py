"""What a plugin author touches. The public names are exported by `hydroarena` itself."""
