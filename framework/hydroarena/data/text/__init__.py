"""The first stage: the bytes of a file become a `TextTable`."""
