"""OAIS Archival Storage: versions, copies, audit and repair."""
