"""Why a visitor can see a record or a file, or cannot."""

from sago_catalog.changes.resources import DecidingRecord, Visibility
from sago_catalog.records.context import Context
from sago_catalog.records.disclosure import is_closed, withholds_details
from sago_catalog.records.file_claims import FILES_BY_ID, JudgedFile, is_deaccessioned, judge_files
from sago_catalog.records.record import Record
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.visibility import namers
from sago_catalog.tables import FileRow
from sago_standards.description.elements import AUTHORITIES
from sago_standards.rights import (
    ACCESS,
    CLOSED,
    NEVER,
    OPEN,
    Terms,
    has_lifted,
    is_paperwork,
    is_stated,
    own_terms,
    today,
)

# Each gap is for the code of the record that decides.
EXPLANATIONS = {
    "own": "The access that is set on {} decides.",
    "above": "The access that is set on {}, a record above, decides.",
    "kept_closed": "A change would have shown more of {}. "
    "It is held back until someone sets its access.",
    "lifted": "The restriction on {} has lifted, since its day has come.",
    "unopened": "Nobody has opened it, or a record above it.",
    "deleted": "The record {} is deleted.",
    "internal": "Records of this kind are for staff only.",
    "named": "It shows because {} names it.",
    "living": "Its name shows because {} names it. "
    "The person may be living, so the dates and history do not.",
    "unnamed": "No record that shows names it.",
    "unclaimed": "No record describes this file.",
    "added_later": "It was added after its folder, {}, was described, "
    "and has no record of its own.",
    "paperwork": "A sheet may describe what is closed, so it does not go with its folder, {}.",
    "not_original": "Only originals are shown, by their access copies.",
    "deaccessioned": "It was deaccessioned.",
}


def _verdict(shelf: Shelf, terms: Terms, rule: str, decider: Record | None = None) -> Visibility:
    day = today()
    return Visibility(
        access=terms.level(day).word,
        opens_on=terms.lifts_after(day),
        rule=rule,
        explanation=EXPLANATIONS[rule].format(decider and decider.code),
        decided_by=decider
        and DecidingRecord(id=decider.id, code=decider.code, title=Context(shelf, decider).title),
    )


def visibility_of(shelf: Shelf, record: Record) -> Visibility:
    """A record that was merged is seen as the one that remains."""
    if record.is_deleted:
        return _verdict(shelf, CLOSED, "deleted", record)
    if record.kind in AUTHORITIES:
        return _of_authority(shelf, shelf.merges_of(record.id))
    if not record.definition.inherits_access:
        return _verdict(shelf, CLOSED, "internal")
    context = Context(shelf, shelf.current(record.id) or record)
    if not (stating := [x for x in context.line if is_stated(x.elements)]):
        return _verdict(shelf, CLOSED, "unopened")
    # Of several that are as strict, the nearest.
    decider = max(stating, key=lambda x: own_terms(x.elements).as_of(today()))
    rule = "own" if decider is context.record else "above"
    rule = "lifted" if has_lifted(decider.elements) else rule
    if context.terms == CLOSED and is_deaccessioned(shelf, record):
        rule = "deaccessioned"
    return _verdict(
        shelf, context.terms, "kept_closed" if ACCESS in decider.supplied else rule, decider
    )


def _of_authority(shelf: Shelf, merges: list[Record]) -> Visibility:
    if closed := next(filter(is_closed, merges), None):
        return _verdict(
            shelf, CLOSED, "kept_closed" if ACCESS in closed.supplied else "own", closed
        )
    head = merges[-1]
    if head.elements.get(ACCESS) == "open":
        return _verdict(shelf, OPEN, "own", head)
    query = namers([member.id for member in shelf.family(head)])
    first = shelf.session.execute(query.order_by("described_from").limit(1)).first()
    if first is None:
        return _verdict(shelf, CLOSED, "unnamed")
    day, namer = first.described_from, shelf.get(first.id)
    if not withholds_details(head):
        return _verdict(shelf, Terms(day, day), "named", namer)
    if ACCESS in head.supplied:
        return _verdict(shelf, Terms(day, NEVER), "living", namer)
    return _verdict(shelf, Terms(day, NEVER), "own", head)


def visibility_of_files(shelf: Shelf, files: list[FileRow]) -> dict[str, Visibility]:
    """Of some files of one AIP, by id."""
    ids = [file.id for file in files if file.use == "originals"]
    rows = shelf.session.execute(FILES_BY_ID, {"ids": ids}).all()
    found = {x.file.id: _of_file(shelf, x) for x in judge_files(shelf.session, rows)}
    return {
        x.id: found.get(x.id)
        or _verdict(shelf, CLOSED, "deaccessioned" if x.id in ids else "not_original")
        for x in files
    }


def _of_file(shelf: Shelf, judged: JudgedFile) -> Visibility:
    if not judged.claims:
        return _verdict(shelf, CLOSED, "unclaimed")
    distance, first = judged.claims[0]
    nearest = [x for far, x in judged.claims if far == distance and x.is_live]
    if not nearest:
        return _verdict(shelf, CLOSED, "deleted", shelf.get(first.id))
    if judged.is_added_later or (distance and is_paperwork(judged.file.path)):
        rule = "added_later" if judged.is_added_later else "paperwork"
        return _verdict(shelf, CLOSED, rule, shelf.get(nearest[0].id))
    further = [x for far, x in judged.claims if far > distance and x.is_live and x.is_stated]
    claimant = shelf.get(max([*nearest, *further], key=lambda x: x.terms.as_of(today())).id)
    assert claimant is not None
    reason = visibility_of(shelf, claimant)
    decider = shelf.get(reason.decided_by.id) if reason.decided_by else claimant
    return _verdict(shelf, judged.terms, reason.rule, decider)
