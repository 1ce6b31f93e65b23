"""Records as MARC: the kept source with the archivist's edits, or made from the elements."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from sago_catalog.library import kept, points
from sago_catalog.library.naming import dates_of
from sago_catalog.records.disclosure import shown_family, shown_value, withholds_details
from sago_catalog.records.record import Record
from sago_catalog.records.shelf import Shelf, batches
from sago_catalog.records.tables import KeyRow, RecordRow
from sago_standards.description.drafts import Part
from sago_standards.description.elements import AUTHORITIES, CHAIN
from sago_standards.marc import marcxml
from sago_standards.marc.authority import authority_record, name_fields, work_fields
from sago_standards.marc.composing import compose, revise
from sago_standards.marc.copies import Copy, copy_fields, is_of_copies
from sago_standards.marc.public import for_the_public
from sago_standards.marc.record import Field, Marc
from sago_standards.marc.slots import Profile

NO_FORM = ("theme", "accession", "film_copy", "inspection")

# What a record says for itself, and does not take from those above it.
_OWN = {"notes", "extent", "subtitle", "variant_titles", "physical_location", "list_number"}


def below(shelf: Shelf, record: Record) -> list[Record]:
    return [x for x in kept.linking(shelf, record) if x.parent_id == record.id]


@dataclass
class _Writer:
    shelf: Shelf
    agency: str
    # Given only for the public, who also see no internal element.
    may_show: Callable[[Record], bool] | None = None

    def shows(self, record: Record | None) -> bool:
        return record is None or self.may_show is None or self.may_show(record)

    def _links(self, links: list[dict[str, str]], as_written: bool) -> Iterator[dict[str, str]]:
        for link in links:
            if self.shows(named := self.shelf.current(link.get("id"))):
                name = (as_written and link["name"]) or (named.own_title if named else link["name"])
                said = {"kind": named.kind, "dates": dates_of(named)} if named else {}
                yield link | said | {"name": name}

    def part(self, record: Record, as_written: bool = False) -> Part:
        elements: dict[str, Any] = {}
        for key, whole in record.elements.items() if self.shows(record) else ():
            element = record.definition.elements[key]
            value = shown_value(self.shelf, record, element, whole) if self.may_show else whole
            if value and element.type not in ("parent", "records"):
                elements[key] = list(self._links(value, as_written)) if element.is_link else value
        return Part(record.kind, {key: value for key, value in elements.items() if value})

    def _held_works(self, record: Record) -> Iterator[Field]:
        for link in record.elements.get("embodies", ()):
            held, work = self.shelf.current(link["id"]), kept.work_of(self.shelf, link["id"])
            if (
                work
                and self.shows(held)
                and self._shows_work(work)
                and (point := points.point_of(work))
            ):
                added = point.field("7" + point.tag[1:])
                yield added._replace(indicators=(added.indicators[0].strip() or "0") + "2")

    def _shows_work(self, work: Record) -> bool:
        """Its access point may be built on a composer's name, or on another work's."""
        named = (x for element, x in work.links() if element.key in ("author", "adapter"))
        borrows = work.elements.get("musical_case") in ("new_text", "pasticcio_excerpts")
        ids = [x.get("id") for x in (*named, *work.elements.get("based_on", [])[: borrows or 0])]
        return all(map(self.shows, (work, *map(self.shelf.current, ids))))

    def _copies(self, film: Record, profile: Profile | None) -> list[Field]:
        copies = [
            Copy(
                self.part(x).elements,
                [] if self.may_show else [self.part(y).elements for y in below(self.shelf, x)],
            )
            for x in below(self.shelf, film)
            if self.shows(x)
        ]
        return list(copy_fields(copies, profile))

    def composed(self, record: Record, profile: Profile | None) -> Marc | None:
        if record.kind in NO_FORM:
            return None
        if record.kind in (*AUTHORITIES, "expression") or points.is_musical(record):
            return self.authority(record)
        above = [self.part(x) for x in self.shelf.ancestors(record)]
        above = [
            replace(x, elements={k: v for k, v in x.elements.items() if k not in _OWN})
            for x in above
        ]
        parts = [self.part(record), *above]
        profile = profile if record.kind == "film" else None
        marc = compose(parts, record.code, self.agency, record.revised_at, profile)
        marc.add(self._more(record, profile))
        return marc

    def _more(self, record: Record, profile: Profile | None) -> list[Field]:
        return (
            self._copies(record, profile)
            if record.kind == "film"
            else list(self._held_works(record))
        )

    def authority(self, record: Record) -> Marc | None:
        said, point = self.part(record).elements, points.point_of(record)
        work = kept.work_of(self.shelf, record.id)
        if record.kind in AUTHORITIES:
            family = shown_family if self.may_show else Shelf.family
            merged = (x for x in family(self.shelf, record)[1:] if self.shows(x))
            variants = [*said.get("variants", ()), *(name for x in merged for name in x.names())]
            fields = name_fields(record.kind, said | {"variants": dict.fromkeys(variants)})
        elif not (point and work and self._shows_work(work)):
            return None
        elif record.kind == "work":
            listed = ("variant_titles", "institution_forms", "work_identifiers")
            described = points.described(self.shelf, record)
            fields = work_fields(point, described, *(said.get(key, []) for key in listed))
        elif all(self.shows(self.shelf.current(x.get("id"))) for _, x in record.links()):
            fields = [point.field()]
        else:
            return None
        return authority_record(record.code, self.agency, record.revised_at, fields)

    def revised(self, record: Record, marc: Marc, profile: Profile | None) -> Marc:
        if marc.type == "z":
            return self._revised_authority(record, marc)
        read = record.library.get("read", {})
        line = [record, *(x for x in self.shelf.ancestors(record) if x.id in read)]
        parts = [self.part(x, as_written=True) for x in line]
        edited = [
            kept.edited_keys(record, x) | (x.elements.keys() & self._internal(x)) for x in line
        ]
        revise(marc, parts, edited, profile)
        if self.may_show and any(kept.edited_keys(record, x) for x in line):
            # They repeat other fields in another script, with what an edit has taken out.
            marc.fields = [x for x in marc.fields if x.tag != "880"]
        if record.kind == "film" and self._have_copies_changed(record):
            marc.fields = [x for x in marc.fields if not is_of_copies(x, profile)]
            marc.add(self._copies(record, profile))
        return marc

    def _internal(self, record: Record) -> set[str]:
        known = record.definition.elements.items() if self.may_show else ()
        return {key for key, x in known if x.internal and x.type not in ("parent", "records")}

    def shows_source(self, record: Record) -> bool:
        """A source speaks of all that was made from it, in prose that cannot be taken apart."""
        placed = [x.target for x in kept.placements_of(record, even_removed=True)]
        linked = [x.get("id") for element, x in record.links() if not element.internal]
        ids = [*record.library.get("read", {}), *placed, *linked]
        others = [x for x in map(self.shelf.current, ids) if x and x.kind != "inspection"]
        others += (y for x in others[:] for y in self.shelf.ancestors(x))
        return all(map(self.shows, others)) and all(map(self._shows_names, (record, *others)))

    def _shows_names(self, record: Record) -> bool:
        names = [(x, link) for x, link in record.links() if x.type == "names" and not x.internal]
        return all(
            shown_value(self.shelf, record, element, [link]) == [link]
            and self.shows(self.shelf.current(link.get("id")))
            for element, link in names
        )

    def _have_copies_changed(self, film: Record) -> bool:
        copies = below(self.shelf, film)
        members = [*copies, *(y for x in copies for y in below(self.shelf, x))]
        is_same = {x.id for x in members} == film.library.get("read", {}).keys() - {film.id}
        is_secret = any(
            "physical_location" in x.elements.keys() & self._internal(x) for x in copies
        )
        return is_secret or not is_same or any(kept.edited_keys(film, x) for x in members)

    def _revised_authority(self, record: Record, marc: Marc) -> Marc:
        """Another institution's heading stays its own. Edits here are added as references."""
        edited = kept.edited_keys(record, record) - set(record.supplied)
        made = (
            self.authority(record)
            if edited & {"name", "title", "variants", "variant_titles", "dates"}
            else None
        )
        held = {x.text("abdtmnpr") for x in marc.fields if x.tag[0] in "14"}
        for given in made.fields if made else ():
            if given.tag[0] in "14" and given.text("abdtmnpr") not in held:
                marc.add([given._replace(tag="4" + given.tag[1:])])
        return marc


def composed(shelf: Shelf, record: Record, profile: Profile | None, agency: str) -> Marc | None:
    return _Writer(shelf, agency).composed(record, profile)


def marc_of(shelf: Shelf, record: Record, profile: Profile | None, agency: str) -> list[Marc]:
    """For staff. A source stays under the profile that it was read with."""
    writer = _Writer(shelf, agency)
    sources = [writer.revised(record, *source) for source in kept.sources_of(record)]
    return sources or list(filter(None, [writer.composed(record, profile)]))


def marcxml_of(shelf: Shelf, record: Record, may_show: Callable[[Record], bool]) -> bytes | None:
    """One `<record>` in MARC 21 for the public, with no XML declaration."""
    stem = record.code.split("/")
    agency = (
        stem[1] if len(stem) == 4 else record.code.partition(" ")[0] if " " in record.code else ""
    )
    birth_years: set[str] = set()

    def shows(other: Record) -> bool:
        if withholds_details(other) and (dates := dates_of(other)):
            birth_years.add(next(iter(re.findall(r"\d{3,4}", dates)), dates))
        return other.id == record.id or may_show(other)

    writer = _Writer(shelf, agency, shows)
    sources = kept.sources_of(record)
    # A harvester cannot know of a profile, and would misread its tags.
    is_plain = sources and sources[0][1] is None and sources[0][0].type != "z"
    if is_plain and writer.shows_source(record):
        marc: Marc | None = writer.revised(record, *sources[0])
    else:
        marc = writer.composed(record, None)
    if marc is None:
        return None
    return marcxml.write(for_the_public(marc, birth_years), alone=True).strip().encode()


def _each(session: Session, *conditions: Any) -> Iterator[tuple[Shelf, Record]]:
    query = select(RecordRow.id).where(*conditions).order_by(RecordRow.position)
    for batch in batches(session.scalars(query)):
        shelf = Shelf(session)
        shelf.load(batch)
        records = list(filter(None, map(shelf.get, batch)))
        shelf.load(x["id"] for record in records for _, x in record.links() if "id" in x)
        yield from ((shelf, record) for record in records if not record.is_deleted)


def catalogue(
    session: Session, kind: str | None, profile: Profile | None, agency: str
) -> Iterator[tuple[str, Marc]]:
    """With no kind: every source record, and every bibliographic record that people made here."""
    for shelf, record in _each(session, *([RecordRow.kind == kind] if kind else [])):
        is_derived = record.library.get("made") or record.kind in (*AUTHORITIES, "expression")
        is_derived = is_derived or (record.kind in CHAIN and points.is_musical(record))
        if "sources" in record.library or not (record.merged_into or (is_derived and not kind)):
            yield from ((record.code, x) for x in marc_of(shelf, record, profile, agency))


def authorities(session: Session, agency: str) -> Iterator[tuple[str, Marc]]:
    """This archive's own authority record for each access point."""
    having = RecordRow.slot.in_(select(KeyRow.slot).filter_by(key=points.HAS_POINT))
    for shelf, record in _each(session, having):
        point = points.point_of(record)
        if point and not point.is_borrowed and (marc := _Writer(shelf, agency).authority(record)):
            yield record.code, marc
