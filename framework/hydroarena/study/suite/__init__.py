"""A suite: a named, versioned list of studies, on data that is pinned by its hash."""
