"""Screen a record for suspect data. Each warning names a column and a date; no value is changed."""
