"""OAIS Data Management: the index of AIPs, files and events."""
