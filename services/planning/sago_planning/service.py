"""Preservation Planning, as the processes that run it see it."""

from sago_planning import holdings, tables  # noqa: F401
from sago_platform.jobs import Handler
from sago_platform.messages import HoldingsChanged
from sago_platform.service import Service

PLANNING = Service(
    name="planning",
    routers=[holdings.router],
    handlers=[Handler(HoldingsChanged, holdings.count_again)],
)
