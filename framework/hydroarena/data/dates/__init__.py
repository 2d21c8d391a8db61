"""The second stage of reading: find each row's date, turning a `TextTable` into a `DatedTable`."""
