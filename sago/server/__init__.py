"""Wires the services into processes."""
