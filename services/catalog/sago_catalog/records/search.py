"""Ranked search with facets. The word index offers candidates, and plain SQL does the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Select,
    and_,
    case,
    column,
    false,
    func,
    literal,
    or_,
    select,
    table,
    text,
)
from sqlalchemy.orm import Session

from sago_catalog.records import words
from sago_catalog.records.resources import FACETS, FacetValue, Results, Summary
from sago_catalog.records.tables import FacetRow, RecordRow, TextRow
from sago_standards.description.elements import AUTHORITIES
from sago_standards.description.folding import levelled, readings, spellings

MOST_TERMS = 16
_MOST_VALUES = 20
_INDEX = table("catalog_search", column("rowid"))

# Tokens that must all be there. One that ends in `*` is the start of a token.
Tokens = list[str]


@dataclass
class Term:
    """One word of a query: the ways in which a record may have it."""

    ways: list[Tokens] = field(default_factory=list)
    confirmations: list[ColumnElement[bool]] = field(default_factory=list)
    in_title: str = ""

    def allow(self, run: str, within: Any = TextRow.text) -> None:
        self.ways.append(words.grams(run)[:12] if len(run) > 1 else [f"{run}*"])
        self.confirmations.append(within.contains(run))


def _matching(session: Session, terms: Sequence[Term]) -> Select[Any]:
    is_sqlite = session.get_bind().dialect.name == "sqlite"
    every, any_of, quote, start = (
        (" AND ", " OR ", '"', "*") if is_sqlite else (" & ", " | ", "'", ":*")
    )

    def token(word: str) -> str:
        return f"{quote}{word.rstrip('*')}{quote}{start * word.endswith('*')}"

    groups = (
        any_of.join(f"({every.join(map(token, way))})" for way in term.ways) for term in terms
    )
    match = "catalog_search MATCH :tokens" if is_sqlite else "tokens @@ CAST(:tokens AS tsquery)"
    offered = select(_INDEX.c.rowid).where(
        text(match).bindparams(tokens=every.join(f"({x})" for x in groups))
    )
    confirmed = (or_(*term.confirmations) for term in terms if term.confirmations)
    return select(TextRow.slot).where(TextRow.slot.in_(offered), *confirmed)


def _term(session: Session, run: str, is_dense: bool) -> Term:
    if not is_dense:
        return Term([[run if run.isdigit() or len(run) < 3 else f"{run}*"]], in_title=run)
    term = _as_typed(run)
    if (stem := words.stem(run)) == run:
        return term
    # If nothing has the word as it is, its ending is surely a particle. Otherwise it may be part
    # of a name, as in 김정은, so the stem counts only as a whole word.
    if not session.scalar(_matching(session, [term]).limit(1)):
        return _as_typed(stem)
    term.ways.append([words.WORD + stem])
    term.confirmations.append(TextRow.text.contains(f" {words.WORD}{stem} "))
    return term


def _as_typed(run: str) -> Term:
    term = Term(in_title=run)
    term.allow(run)
    for spoken in readings(run) or [levelled(run)]:
        term.allow(spoken, TextRow.readings)
    for spoken in spellings(run):
        term.allow(spoken)
    return term


def search(
    session: Session,
    query: str,
    filters: Mapping[str, Sequence[str]],
    span: tuple[str | None, str | None],
    offset: int,
    limit: int,
) -> Results:
    """Values of one facet are alternatives. `span` is the first and last day, either open."""
    terms = [_term(session, *term) for term in list(dict.fromkeys(words.terms(query)))[:MOST_TERMS]]
    conditions: list[ColumnElement[bool]] = [RecordRow.is_live.is_(True)]
    if terms:
        conditions.append(RecordRow.slot.in_(_matching(session, terms)))
    elif query.strip():
        conditions.append(false())
    for facet, values in filters.items():
        having = select(FacetRow.slot).where(FacetRow.facet == facet, FacetRow.value.in_(values))
        conditions.append(RecordRow.slot.in_(having))
    if span[0]:
        conditions.append(RecordRow.latest >= span[0])
    if span[1]:
        conditions.append(RecordRow.earliest <= span[1])
    hits = and_(*conditions)
    page = select(RecordRow).where(hits)
    if terms:
        page = page.join(TextRow, TextRow.slot == RecordRow.slot).order_by(_score(terms).desc())
    rows = session.scalars(page.order_by(RecordRow.position).offset(offset).limit(limit))
    items = [Summary.model_validate(row) for row in rows]
    facets = _facets(session, hits)
    total = sum(value.count for value in facets["kind"])
    more = offset + limit < total
    return Results(
        total=total, items=items, facets=facets, next=str(offset + limit) if more else None
    )


def _score(terms: Sequence[Term]) -> ColumnElement[Any]:
    """The whole title; then the phrase within it; then each word in it; then the shorter title."""
    phrase, titles = "".join(term.in_title for term in terms), TextRow.titles
    score: ColumnElement[Any] = literal(0)
    for condition, points in (
        (titles.contains(f"|{phrase}|"), 40),
        (titles.contains(phrase), 20),
        (RecordRow.kind.in_(("work", *AUTHORITIES)), 1),
        *((titles.contains(term.in_title), 4) for term in terms),
    ):
        score = score + case((condition, points * 1000), else_=0)
    return score - case((titles.contains(terms[0].in_title), func.length(RecordRow.title)), else_=0)


def _facets(session: Session, hits: ColumnElement[bool]) -> dict[str, list[FacetValue]]:
    counting = select(FacetRow.facet, FacetRow.value, func.count()).group_by(
        FacetRow.facet, FacetRow.value
    )
    counts = session.execute(counting.where(FacetRow.slot.in_(select(RecordRow.slot).where(hits))))
    facets: dict[str, list[FacetValue]] = {facet: [] for facet in FACETS}
    for facet, value, count in sorted(counts, key=lambda row: (-row[2], row[1])):
        if len(facets[facet]) < _MOST_VALUES or facet in ("kind", "decade"):
            facets[facet].append(FacetValue(value=value, label=value, count=count))
    named = {x.value: x for facet in AUTHORITIES for x in facets.get(facet, ())}
    for id, title in session.execute(
        select(RecordRow.id, RecordRow.title).where(RecordRow.id.in_(named))
    ):
        named[id].label = title
    return facets
