"""Change sets: the one way in which the catalogue is changed, previewed and put back."""
