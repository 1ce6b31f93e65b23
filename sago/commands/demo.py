"""A sample archive."""

import typer

app = typer.Typer()
