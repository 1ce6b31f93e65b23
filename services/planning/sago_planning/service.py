"""Preservation Planning, as the processes that run it see it."""

from sago_planning import holdings
from sago_planning.copies.making import copies_failed, make_copies
from sago_planning.copies.orders import look_for_lost_copies
from sago_planning.messages import MakeCopies
from sago_planning.working import clear_working_copies
from sago_platform.jobs import Handler
from sago_platform.messages import HoldingsChanged
from sago_platform.service import Service

PLANNING = Service(
    name="planning",
    routers=[holdings.router],
    handlers=[
        Handler(HoldingsChanged, holdings.count_again),
        Handler(MakeCopies, make_copies, copies_failed),
    ],
    chores=[holdings.take_up_older_aips, look_for_lost_copies, clear_working_copies],
)
