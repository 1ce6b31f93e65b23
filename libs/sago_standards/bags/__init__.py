"""BagIt (RFC 8493): reading, verifying and writing bags."""
