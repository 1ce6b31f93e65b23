"""Whether there may be entries that neither the index nor any location within reach has."""

from collections.abc import Collection, Sequence

from sqlalchemy import exists, select
from sqlalchemy.orm import Session

from sago_standards.aip.journal import Place, number_in
from sago_storage import conflicts
from sago_storage.conflicts import IS_OPEN, Dispute
from sago_storage.journal import index
from sago_storage.journal.bookmark import Bookmark
from sago_storage.locations.standing import Standing
from sago_storage.resources import ConflictKind
from sago_storage.tables import ConflictRow, EntryRow


def doubts_about(
    session: Session,
    head: Place | None,
    bookmark: Bookmark | None,
    standings: Sequence[Standing],
    unreadable: Collection[str],
    diverging: Collection[str],
    look_for_gaps: bool,
) -> list[Dispute]:
    """`unreadable` and `diverging` are the names of entries that were seen and not taken in."""
    doubts, holders = [], [standing.name for standing in standings if not standing.outage]
    noted = bookmark.head if bookmark else None
    if noted and (noted == head or noted.name in diverging or _is_known(session, noted)):
        noted = None
    had_gap = exists().where(IS_OPEN, ConflictRow.kind == ConflictKind.GAP)
    if noted or look_for_gaps or session.scalar(select(had_gap)):
        missing, damaged = _missing(session, head, noted, unreadable)
        if missing:
            doubts.append(conflicts.gap(head, holders, missing, damaged, noted))
    # A home of the first release has neither a bookmark nor a journal.
    may_be_old = not bookmark.is_original if bookmark else head is not None
    outages = {x.name: str(x.outage) for x in standings if x.outage and x.state != "retiring"}
    if may_be_old and outages:
        doubts.append(conflicts.unheard(head, holders, outages))
    return doubts


def _is_known(session: Session, place: Place) -> bool:
    return session.get(EntryRow, place.name) is not None


def _missing(
    session: Session, head: Place | None, noted: Place | None, unreadable: Collection[str]
) -> tuple[list[int], list[str]]:
    """The numbers that no officer has given up, and the files that should have held them."""
    decisions = index.decisions_in(session)
    given_up = max((x.number for fact, x in decisions if fact.about == ConflictKind.GAP), default=0)
    set_aside = {name for fact, _ in decisions for name in fact.set_aside}
    present = set(session.scalars(select(EntryRow.number).where(index.IN_CHAIN)))
    damaged = sorted(x for x in unreadable if x not in set_aside and number_in(x) not in present)
    last = max([0, *(x.number for x in (head, noted) if x)])
    missing = set(range(given_up + 1, last + 1)) - present
    missing |= {number for number in map(number_in, damaged) if number > given_up}
    return sorted(missing | ({noted.number} if noted else set())), damaged
