"""Compare models fairly: split the record, tune, hindcast, audit, and test for significance."""
