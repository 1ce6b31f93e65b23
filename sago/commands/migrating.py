"""Policy, risk, migrations and access copies."""

import typer

app = typer.Typer()
