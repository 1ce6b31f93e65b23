"""From MARC records to works and expressions."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sago_standards.description.folding import squeeze
from sago_standards.marc.agents import Agent, agent_in, agents_of
from sago_standards.marc.material import is_music, material_of
from sago_standards.marc.record import Marc
from sago_standards.music.clustering import Group, cluster
from sago_standards.music.contents import authorised_work, works_in
from sago_standards.music.expressions import Rendering, gather, languages_of, renderings_of
from sago_standards.music.names import Name, name_of
from sago_standards.music.traits import Heading


class Claim(NamedTuple):
    """One work that one record holds."""

    heading: Heading
    rendering: Rendering | None


@dataclass
class Placement:
    group: Group
    evidence: tuple[str, ...]
    # An existing expression's id, or a number that is the same within one new expression.
    expression: str | int | None = None
    expression_evidence: tuple[str, ...] = ()


def claims_of(record: Marc, material: str, agents: Sequence[Agent]) -> list[Claim]:
    works = works_in(record, agents)
    return list(map(Claim, works, renderings_of(record, material, agents, works)))


def place(
    claims: Sequence[Claim],
    works: Mapping[str, Sequence[Heading]] | None = None,
    expressions: Mapping[str, Mapping[str, Sequence[Rendering]]] | None = None,
) -> list[Placement]:
    """`works` and `expressions` are those made before, by the work's id and then their own."""
    placed = [Placement(x.group, x.evidence) for x in cluster([x.heading for x in claims], works)]
    by_work: dict[Group, list[tuple[Placement, Rendering]]] = {}
    for placement, claim in zip(placed, claims, strict=True):
        if claim.rendering:
            by_work.setdefault(placement.group, []).append((placement, claim.rendering))
    for group, members in by_work.items():
        existing = (expressions or {}).get(group.id or "", {})
        found = gather([x for _, x in members], existing, "Concerto" in group.traits.all_forms)
        for (placement, _), (expression, evidence) in zip(members, found, strict=True):
            placement.expression, placement.expression_evidence = expression, evidence
    return placed


class Row(NamedTuple):
    record: str
    work: str = ""
    expression: str = ""
    title: str = ""
    evidence: tuple[str, ...] = ()
    # The works that it may also be, each with why.
    doubts: tuple[tuple[str, tuple[str, ...]], ...] = ()


def _other_claim(record: Marc, material: str, agents: Sequence[Agent]) -> Claim:
    """What is not music is grouped by author and title alone, and then by language or cast."""
    author = next((x for x in agents if x.tag[0] in "17"), Agent(""))
    uniform = (record.text(tag, "anp") for tag in ("130", "240", "243"))
    title = next(filter(None, uniform), record.text("245", "abnp"))
    # With no author, a title such as `Annual report` is many works.
    telling = "" if author.name else record.text("260", "b") or record.text("264", "b")
    heading = Heading(
        title, author.name, author.dates, qualifier=squeeze(telling), is_aggregate=True
    )
    if material in ("video", "speech") and any(x.performs for x in agents):
        return Claim(heading, renderings_of(record, material, agents, [heading])[0])
    return Claim(heading, Rendering(material, languages=languages_of(record)))


def _variant_names(record: Marc) -> Iterator[tuple[Name, Agent]]:
    for preferred in (x for x in record.all("100") if not x.has("t")):
        for variant in map(agent_in, record.all("400")):
            yield variant.key._replace(born=""), agent_in(preferred)


class Reading(NamedTuple):
    """What one record brings to the grouping."""

    number: str
    claims: list[Claim]
    # Of an authority record: each variant name, with the preferred name and dates.
    names: Sequence[tuple[Name, tuple[str, str]]] = ()


def reading_of(record: Marc) -> Reading:
    number, material = record.control("001").strip() or f"#{record.position}", material_of(record)
    if material == "authority":
        claims = [Claim(work, None)] if (work := authorised_work(record)) else []
        return Reading(number, claims, [(x, (y.name, y.dates)) for x, y in _variant_names(record)])
    if is_music(record, material, agents := agents_of(record)):
        return Reading(number, claims_of(record, material, agents))
    return Reading(number, [_other_claim(record, material, agents)])


def frbrize(records: Iterable[Marc], authorities: Iterable[Marc] = ()) -> list[Row]:
    """A row for each work of each record. `authorities` lend their names and titles only."""
    return rows_of(list(map(reading_of, records)), list(map(reading_of, authorities)))


def rows_of(readings: Sequence[Reading], authorities: Sequence[Reading] = ()) -> list[Row]:
    held = [*authorities, *readings]
    preferred: dict[Name, set[tuple[str, str]]] = {}
    for variant, name in (pair for x in held for pair in x.names):
        preferred.setdefault(variant, set()).add(name)

    def authorised(claim: Claim) -> Claim:
        heading = claim.heading
        names = preferred.get(name_of(heading.composer), ()) if preferred else ()
        fits = [x for x in names if not heading.dates or x[1][:4] == heading.dates[:4]]
        if len(fits) != 1:
            return claim
        return claim._replace(heading=heading._replace(composer=fits[0][0], dates=fits[0][1]))

    placements = iter(place([authorised(claim) for x in held for claim in x.claims]))
    placed = [(number, [(x, next(placements)) for x in claims]) for number, claims, _ in held]
    return _rows(placed[len(authorities) :])


def _rows(placed: Sequence[tuple[str, list[tuple[Claim, Placement]]]]) -> list[Row]:
    works = {x.group: "" for _, found in placed for _, x in found}
    works = {group: f"w{number}" for number, group in enumerate(works, start=1)}
    expressions: dict[Group, dict[object, int]] = {}
    rows: list[Row] = []
    for number, found in placed:
        own: dict[tuple[str, str], Row] = {}
        for claim, placement in found:
            work, expression = works[placement.group], ""
            if placement.expression is not None:
                known = expressions.setdefault(placement.group, {})
                expression = f"{work}e{known.setdefault(placement.expression, len(known) + 1)}"
            doubts = tuple((works[x], why) for x, why in placement.group.doubts if x in works)
            evidence = placement.evidence + placement.expression_evidence
            row = Row(number, work, expression, claim.heading.title, evidence, doubts)
            own.setdefault((work, expression), row)
        rows += own.values() or [Row(number)]
    return rows
