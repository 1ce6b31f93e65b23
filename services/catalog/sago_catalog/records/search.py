"""Ranked search with facets. The word index offers candidates, and plain SQL does the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Integer,
    Select,
    Text,
    and_,
    case,
    cast,
    column,
    false,
    func,
    literal,
    or_,
    select,
    table,
    text,
    true,
)
from sqlalchemy.orm import Session

from sago_catalog.records import words
from sago_catalog.records.resources import FACETS, FacetValue, Results
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.tables import FacetRow, RecordRow, TextRow
from sago_catalog.records.visibility import summaries, visible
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

    text: ColumnElement[str]
    readings: ColumnElement[str]
    ways: list[Tokens] = field(default_factory=list)
    confirmations: list[ColumnElement[bool]] = field(default_factory=list)
    in_title: str = ""

    def allow(self, run: str, within: ColumnElement[str]) -> None:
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


def _blank(run: str, outside: bool) -> Term:
    if not outside:
        return Term(TextRow.text.expression, TextRow.readings.expression, in_title=run)
    shown = (
        func.substr(whole, 1, cast(length, Integer), type_=Text)
        for whole, length in (
            (TextRow.text, TextRow.text_shown),
            (TextRow.readings, TextRow.readings_shown),
        )
    )
    return Term(next(shown), next(shown), in_title=run)


def _term(session: Session, run: str, is_dense: bool, outside: bool) -> Term:
    if not is_dense:
        term, is_whole = _blank(run, outside), run.isdigit() or len(run) < 3
        term.ways.append([run if is_whole else f"{run}*"])
        if outside:  # The word index has the words of internal elements too.
            term.confirmations.append(term.text.contains(f" {run}{' ' * is_whole}"))
        return term
    term = _as_typed(run, outside)
    if (stem := words.stem(run)) == run:
        return term
    # If nothing has the word as it is, its ending is surely a particle. Otherwise it may be part
    # of a name, as in 김정은, so the stem counts only as a whole word.
    having = select(RecordRow.slot).where(RecordRow.slot.in_(_matching(session, [term])))
    if not session.scalar(having.where(visible(outside)).limit(1)):
        return _as_typed(stem, outside)
    term.ways.append([words.WORD + stem])
    term.confirmations.append(term.text.contains(f" {words.WORD}{stem} "))
    return term


def _as_typed(run: str, outside: bool) -> Term:
    term = _blank(run, outside)
    term.allow(run, term.text)
    for spoken in readings(run) or [levelled(run)]:
        term.allow(spoken, term.readings)
    for spoken in spellings(run):
        term.allow(spoken, term.text)
    return term


def search(
    session: Session,
    query: str,
    filters: Mapping[str, Sequence[str]],
    span: tuple[str | None, str | None],
    offset: int,
    limit: int,
    outside: bool = False,
) -> Results:
    """Values of one facet are alternatives. `span` is the first and last day, either open.

    With `outside`, nothing is found, counted or shown by anything that the public may not read.
    """
    runs = list(dict.fromkeys(words.terms(query)))[:MOST_TERMS]
    terms = [_term(session, run, is_dense, outside) for run, is_dense in runs]
    conditions = [visible(outside)]
    counted = FacetRow.is_shown.is_(True) if outside else true()
    if terms:
        conditions.append(RecordRow.slot.in_(_matching(session, terms)))
    elif query.strip():
        conditions.append(false())
    for facet, values in filters.items():
        having = select(FacetRow.slot).where(FacetRow.facet == facet, FacetRow.value.in_(values))
        conditions.append(RecordRow.slot.in_(having.where(counted)))
    if span[0]:
        conditions.append(RecordRow.latest >= span[0])
    if span[1]:
        conditions.append(RecordRow.earliest <= span[1])
    hits = and_(*conditions)
    page = select(RecordRow).where(hits)
    if terms:
        page = page.join(TextRow, TextRow.slot == RecordRow.slot).order_by(_score(terms).desc())
    rows = session.scalars(page.order_by(RecordRow.position).offset(offset).limit(limit))
    items = summaries(Shelf(session), rows.all(), outside)
    facets = _facets(session, FacetRow.slot.in_(select(RecordRow.slot).where(hits)) & counted)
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


def _facets(session: Session, counted: ColumnElement[bool]) -> dict[str, list[FacetValue]]:
    counting = select(FacetRow.facet, FacetRow.value, func.count()).group_by(
        FacetRow.facet, FacetRow.value
    )
    counts = session.execute(counting.where(counted))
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
