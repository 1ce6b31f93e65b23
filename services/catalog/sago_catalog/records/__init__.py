"""The catalogue proper: records, authorities, sheets and search."""
