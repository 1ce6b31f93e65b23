"""MARC records, groupings and access points."""

import typer

app = typer.Typer()
