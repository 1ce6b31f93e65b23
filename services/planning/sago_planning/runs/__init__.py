"""Work that goes through many originals: migrations, their plans, and identification."""
