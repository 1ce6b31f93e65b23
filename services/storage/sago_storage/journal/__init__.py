"""The journal: storage's memory of what it should hold."""
