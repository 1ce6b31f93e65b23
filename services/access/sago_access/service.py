"""Access, as the processes that run it see it."""

from sago_access import comments, media_routes, portals, published_routes, reproductions
from sago_access.dips import life
from sago_access.dips import routes as dips
from sago_access.iiif import routes as iiif
from sago_access.messages import NotifyPortal, PrepareDip, ReleaseDip
from sago_access.oai import routes as oai
from sago_access.oai.harvest import catch_up
from sago_access.pages import asking, desk, finding, record
from sago_access.tables import CommentRow, HarvestRow, PortalRow, RequestRow
from sago_catalog.public.feed import CatalogueChanged
from sago_platform.archive import Archive
from sago_platform.jobs import Handler, Job
from sago_platform.messages import WithdrawDips
from sago_platform.service import Service


def keep_up(archive: Archive) -> None:
    """Nothing relies on this being prompt: each outlet judges rights again as it serves."""
    life.review_dips(archive)
    catch_up(archive)


def _on_change(job: Job, _: CatalogueChanged) -> None:
    keep_up(job.archive)


ACCESS = Service(
    name="access",
    routers=[
        dips.router,
        published_routes.router,
        reproductions.router,
        comments.router,
        portals.router,
    ],
    site=[
        dips.site,
        media_routes.router,
        iiif.router,
        oai.router,
        finding.router,
        record.router,
        asking.router,
        desk.router,
    ],
    busiest=[iiif.router, media_routes.router, dips.router],
    handlers=[
        Handler(PrepareDip, life.prepare_dip, life.dip_failed),
        Handler(ReleaseDip, life.release_dip),
        Handler(WithdrawDips, life.withdraw_dips),
        Handler(NotifyPortal, portals.notify_portal),
        Handler(CatalogueChanged, _on_change),
    ],
    chores=[keep_up],
    concerns=portals.concerns,
    backed_up=[PortalRow, RequestRow, CommentRow, HarvestRow],
)
