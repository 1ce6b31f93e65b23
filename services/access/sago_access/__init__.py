"""OAIS Access: DIPs and downloads."""
