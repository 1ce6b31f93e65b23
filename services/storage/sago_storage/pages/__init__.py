"""The officer's pages for audits and copies, and the admin's for locations."""

from sago_storage.pages import audits, conflicts, deaccessions, locations, overview
from sago_storage.pages.site import PAGES

ROUTERS = [audits.router, conflicts.router, locations.router, deaccessions.router]
PAGES.panels |= {30: overview.copies, 40: overview.fixity}
