"""The catalogue's place in the shell."""

from typing import Annotated

from fastapi import Depends

from sago_platform.pages import N_, Entry, Pages, View
from sago_platform.resources import Role

_ARCHIVISTS = [Role.ARCHIVIST]

PAGES = Pages(
    "sago_catalog",
    [
        Entry(
            N_("Records"),
            "/desk/records",
            "catalogue",
            order=10,
            about=N_("Find, describe and open records, one or many at a time."),
        ),
        Entry(
            N_("Import"),
            "/desk/imports",
            "catalogue",
            _ARCHIVISTS,
            20,
            N_("Bring in a sheet or a MARC file, with a preview first."),
        ),
        Entry(
            N_("Incomplete"),
            "/desk/incomplete",
            "catalogue",
            order=30,
            about=N_("Records that lack a mandatory element."),
        ),
        Entry(
            N_("Duplicates"),
            "/desk/duplicates",
            "catalogue",
            _ARCHIVISTS,
            40,
            N_("Names that may be the same person or body."),
        ),
        Entry(
            N_("Groupings"),
            "/desk/groupings",
            "catalogue",
            _ARCHIVISTS,
            50,
            N_("Scores and recordings by work, with the evidence and the doubts."),
        ),
        Entry(
            N_("Accession log"),
            "/desk/accessions",
            "deposits",
            order=30,
            about=N_("What came in, from whom and when, with labels to print."),
        ),
        Entry(
            N_("Archival packages"),
            "/desk/aips",
            "preservation",
            order=20,
            about=N_("Each package's files, versions and history."),
        ),
    ],
)
Shown = Annotated[View, Depends(PAGES.view)]
