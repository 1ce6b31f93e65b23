"""Access copies: made after storing, kept outside the AIP, and made again when lost."""
