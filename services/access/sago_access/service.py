"""Access, as the processes that run it see it."""

from sago_access import dips, routes
from sago_access.messages import PrepareDip, ReleaseDip
from sago_platform.jobs import Handler
from sago_platform.messages import WithdrawDips
from sago_platform.service import Service

ACCESS = Service(
    name="access",
    routers=[routes.router],
    handlers=[
        Handler(PrepareDip, dips.prepare_dip, dips.dip_failed),
        Handler(ReleaseDip, dips.release_dip),
        Handler(WithdrawDips, dips.withdraw_dips),
    ],
    chores=[dips.expire_dips],
)
