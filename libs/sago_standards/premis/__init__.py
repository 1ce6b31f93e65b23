"""PREMIS 3: the records, and their XML."""
