"""`sago doctor`: tries what the archive depends on, from this machine."""
