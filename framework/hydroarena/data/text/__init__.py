"""The first stage of reading: turn the bytes of a file into a `TextTable`."""
