"""Dissemination packages: who may have what, and making it."""
