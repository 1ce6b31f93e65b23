"""What other services may read of the catalogue."""
