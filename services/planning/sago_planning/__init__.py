"""OAIS Preservation Planning: the profile of the holdings by format."""
