"""The format policy: its rules, its revisions, and what it says of the holdings."""
