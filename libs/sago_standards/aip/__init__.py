"""The AIP format, as docs/aip-format.md describes it."""
