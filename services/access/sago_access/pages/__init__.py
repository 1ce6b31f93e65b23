"""The public site, and the desk's pages for what visitors send."""
