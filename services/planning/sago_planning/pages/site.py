"""Planning's place in the shell."""

from typing import Annotated

from fastapi import Depends

from sago_platform.pages import N_, Entry, Pages, View

PAGES = Pages(
    "sago_planning",
    [
        Entry(
            N_("Risks"),
            "/desk/risks",
            "preservation",
            order=40,
            about=N_("Which formats are at risk, and which have no path forward."),
        ),
        Entry(
            N_("Migrations"),
            "/desk/migrations",
            "preservation",
            order=42,
            about=N_("Plan a migration, watch it, and read its proof."),
        ),
        Entry(
            N_("Format policy"),
            "/desk/policy",
            "preservation",
            order=44,
            about=N_("What is kept as it is, what is migrated, and why."),
        ),
        Entry(
            N_("Scanning"),
            "/desk/scanning",
            "preservation",
            order=46,
            about=N_("Check scans against the standard, and choose what to scan next."),
        ),
    ],
)
Shown = Annotated[View, Depends(PAGES.view)]
