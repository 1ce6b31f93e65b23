"""Ingest, as the processes that run it see it."""

from sago_ingest import agreements, housekeeping, receipts, routes, tus, workflow
from sago_ingest.messages import ClearAway, IngestSip
from sago_ingest.tables import AgreementRow
from sago_platform.jobs import Handler
from sago_platform.messages import AipNotStored, AipStored, DepositDescribed, RestoreSips
from sago_platform.service import Service

INGEST = Service(
    name="ingest",
    routers=[routes.router, tus.router, agreements.router],
    handlers=[
        Handler(IngestSip, workflow.ingest_sip, workflow.ingest_failed),
        Handler(AipStored, workflow.aip_stored),
        Handler(AipNotStored, workflow.aip_not_stored),
        Handler(DepositDescribed, workflow.deposit_described),
        Handler(RestoreSips, receipts.restore_sips),
        Handler(ClearAway, housekeeping.clear_away),
    ],
    chores=[housekeeping.expire_uploads],
    concerns=housekeeping.concerns,
    gauges=housekeeping.gauges,
    backed_up=[AgreementRow],
)
