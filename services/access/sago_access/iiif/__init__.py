"""IIIF Image API 3 and Presentation API 3."""
