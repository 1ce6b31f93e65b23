"""Trying what an archive depends on."""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from sago.commands.terminal import Json, say, say_json

app = typer.Typer()


@app.command()
def doctor(
    home: Annotated[
        Path | None,
        typer.Option(envvar="SAGO_HOME", help="Without it, only programs and fonts are tried."),
    ] = None,
    hold_lock: Annotated[
        float,
        typer.Option(
            min=0, metavar="SECONDS", help="Only hold a lock, for another machine to try."
        ),
    ] = 0,
    as_json: Json = False,
) -> None:
    """Try the programs, fonts, locations, scanner, broker and locks. Exits 1 on an error."""
    from sago.doctor import connections, locks, programs
    from sago.doctor.checks import State
    from sago_platform.settings import load_settings

    settings = load_settings(home)
    if hold_lock:
        if home is None:
            raise typer.BadParameter("--hold-lock needs --home.")
        say(f"For {hold_lock:g} seconds, run `sago doctor` on another machine.", aside=True)
        locks.hold_lock(settings.home, hold_lock)
        return
    checks = []
    of_archive = connections.check_connections(settings) if home else ()
    for check in chain(of_archive, programs.check_programs(settings)):
        checks.append(check)
        if not as_json:
            say(f"{check.state:8} {check.name}: {check.detail}")
    has_errors = any(check.state is State.ERROR for check in checks)
    if as_json:
        say_json({"ok": not has_errors, "checks": checks})
    elif home is None:
        say("Give --home to try an archive's locations, scanner, broker and locks too.")
    raise typer.Exit(1 if has_errors else 0)
