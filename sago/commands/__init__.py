"""The commands of `sago`. Each loads the server's code only if it needs it."""
