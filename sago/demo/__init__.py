"""A small sample archive, made from nothing but this code."""
