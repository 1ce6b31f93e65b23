"""The archivist's pages, and those that show what an AIP holds."""

from sago_catalog.pages import (
    aips,
    authorities,
    bulk,
    changes,
    editing,
    finding,
    groupings,
    importing,
    lists,
    rights,
    viewing,
)
from sago_catalog.pages.site import PAGES

# Fixed addresses come before those with an id in their place.
ROUTERS = [
    x.router for x in (finding, bulk, rights, editing, viewing, authorities, importing, lists, aips)
]
ROUTERS += [groupings.router, changes.router]
PAGES.welcomes.append(aips.lately_stored)
