"""Data Management, as the processes that run it see it."""

from sago_catalog import routes
from sago_catalog.changes import deaccessions, packages, upgrade
from sago_catalog.changes import routes as change_routes
from sago_catalog.indexing import index_aip, index_events
from sago_catalog.library import routes as library_routes
from sago_catalog.messages import DescribeDeposit, EndImport, RefreshAip, ReviewCatalogue, RunImport
from sago_catalog.records import (
    columns,
    deposits,
    imports,
    jottings,
    recovery,
    reindexing,
    search_routes,
    sheet_routes,
)
from sago_catalog.records import routes as record_routes
from sago_platform.jobs import Handler
from sago_platform.messages import (
    AddContribution,
    CloseRecords,
    IndexAip,
    IndexEvents,
    PackChange,
    ReconcileChanges,
    RecordUse,
    WithholdChange,
)
from sago_platform.service import Service

CATALOG = Service(
    name="catalog",
    routers=[
        library_routes.router,
        routes.router,
        record_routes.router,
        change_routes.router,
        sheet_routes.router,
        search_routes.router,
    ],
    handlers=[
        Handler(IndexAip, index_aip),
        Handler(IndexEvents, index_events),
        Handler(PackChange, packages.pack_change),
        Handler(CloseRecords, deaccessions.close_records),
        Handler(ReviewCatalogue, upgrade.review_catalogue),
        Handler(WithholdChange, recovery.withhold_change),
        Handler(ReconcileChanges, recovery.reconcile_changes),
        Handler(DescribeDeposit, deposits.describe_deposit),
        Handler(RefreshAip, deposits.refresh_aip),
        Handler(RunImport, imports.run_import, imports.import_failed),
        Handler(EndImport, imports.end_import),
        Handler(reindexing.ReindexRecords, reindexing.reindex_records),
        Handler(RecordUse, jottings.record_use),
        Handler(AddContribution, jottings.add_contribution),
    ],
    concerns=recovery.concerns,
    warm_up=columns.warm_up,
    chores=[
        deposits.refresh_stale_aips,
        reindexing.look_for_stale_records,
        upgrade.look_for_review,
        imports.drop_old_previews,
    ],
)
