"""OAIS Ingest: receives a SIP, verifies it, and builds the AIP."""
