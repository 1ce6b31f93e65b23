"""MARC 21 and KORMARC: the file forms, and what the fields say in our elements."""
