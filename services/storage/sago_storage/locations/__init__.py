"""The places that each hold a complete OCFL storage root."""
