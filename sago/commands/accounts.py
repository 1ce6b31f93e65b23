"""Accounts for the web pages."""

import typer

app = typer.Typer()
