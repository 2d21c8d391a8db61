"""The last stage: `Observations` become a `Station`, on a regular calendar."""
