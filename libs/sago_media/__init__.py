"""Identifies and measures files. The decoders run in a child process: see `sandbox`."""
