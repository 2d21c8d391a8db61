"""The second stage: a `TextTable` becomes a `DatedTable`, with an instant for each row."""
