"""One change to many records: all of them or none."""

import re
from collections.abc import Callable
from typing import Any

from fastapi import Response
from starlette.datastructures import QueryParams

from sago_catalog.pages.fields import Field, value_of
from sago_catalog.pages.finding import found_by
from sago_catalog.pages.site import PAGES, Shown
from sago_catalog.records.context import Context
from sago_catalog.records.editing import Invalid, editing
from sago_catalog.records.record import Record
from sago_catalog.records.resources import Change
from sago_catalog.records.revising import Reviser
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.showing import elements_shown, record_at, value_shown
from sago_platform.accounts import Caller
from sago_platform.pages import Form, Submitted, View
from sago_platform.pages.korean import explain
from sago_platform.web import ApiError, Archivist, note_action
from sago_standards.description.elements import KINDS, Element
from sago_standards.problems import Problem, Refusal, error

router = PAGES.router("/desk/records")

MOST_AT_ONCE = 10_000
_EACH_ITS_OWN = ("code", "reference_code", "level", "electronic_location")
_LISTS = ("texts", "names", "records")


def chosen_ids(view: View, caller: Caller, form: Form) -> list[str]:
    """Those that were ticked, or all that a search finds."""
    ids = " ".join(form.all("id")).split()
    if form["all"]:
        asked = QueryParams(form["search"])
        ids = [x.id for x in found_by(view, caller, asked, 0, MOST_AT_ONCE + 1).items]
    if not ids:
        raise ApiError(422, "No record is chosen. Go back, and tick some.")
    if len(ids) > MOST_AT_ONCE:
        raise ApiError(422, f"Choose up to {MOST_AT_ONCE:,} records, or import a sheet.")
    return list(dict.fromkeys(ids))


def _shared(kinds: list[str]) -> dict[str, Element]:
    def is_everywhere(element: Element) -> bool:
        others = (KINDS[kind].elements.get(element.key) for kind in kinds)
        return all(other and other.type == element.type for other in others)

    found = KINDS[kinds[0]].elements.items()
    return {key: x for key, x in found if key not in _EACH_ITS_OWN and is_everywhere(x)}


def _page(view: View, ids: list[str], form: Form, fault: ApiError | None = None) -> Response:
    with view.archive.read() as session:
        shelf = Shelf(session)
        records = [record_at(shelf, id) for id in ids]
    shared = _shared(list(dict.fromkeys(record.kind for record in records)))
    if not shared:
        raise ApiError(422, "These records have no element in common. Choose fewer kinds.")
    key = next(key for key in (form["key"], "keywords", *shared) if key in shared)
    return view.render(
        "bulk.html",
        fault.status if fault else 200,
        records=records,
        kind=records[0].kind,
        shared=shared,
        field=Field(shared[key], form[f"is.{key}"]),
        is_a_list=shared[key].type in _LISTS,
        form=form,
        fault=fault,
    )


@router.post("/choose")
def choose(view: Shown, caller: Archivist, form: Submitted) -> Response:
    return _page(view, chosen_ids(view, caller, form), form)


def _new_value(shelf: Shelf, record: Record, key: str, form: Form) -> Any:
    element = record.definition.elements.get(key)
    if element is None or key in _EACH_ITS_OWN:
        raise ApiError(422, f"A {record.kind} has no element {key!r}.")
    if form["how"] == "clear":
        return None
    value = value_of(element, form[f"is.{key}"])
    if form["how"] != "add" or element.type not in _LISTS:
        return value
    held = elements_shown(shelf, record).get(key, [])
    # A value of its own hides what a record inherits. Only keywords add up by themselves.
    above = Context(shelf, record).inherited.get(key)
    if above and above[0].type == element.type and key != "keywords":
        held = value_shown(shelf, *above)
    return held + [
        x for x in (value.split("\n") if isinstance(value, str) else value) if x not in held
    ]


def revise_all(
    view: View,
    caller: Caller,
    ids: list[str],
    reason: str,
    elements_for: Callable[[Shelf, Record], dict[str, Any]],
) -> tuple[int, list[Problem]]:
    """How many records were changed, and the warnings."""
    errors = []
    with editing(view.archive, caller.name, reason[:4000]) as edit:
        reviser = Reviser(edit)
        for record in (x for x in (record_at(edit.shelf, id) for id in ids) if not x.is_deleted):
            try:
                reviser.revise(record, Change(elements=elements_for(edit.shelf, record)))
            except Invalid as cause:
                errors.append(error(cause.code, record.code, str(cause)))
            except Refusal as cause:
                errors += [x.model_copy(update={"path": record.code}) for x in cause.problems]
        if errors:
            raise ApiError(422, "Nothing was changed.", errors)
        count = len(edit.updated)
        if edit.prepare():
            with view.archive.write() as session:
                edit.write(session)
    return count, reviser.warnings


def whence(form: Form) -> str:
    """The page on which the records were ticked."""
    if re.fullmatch(r"[0-9a-f-]+", form["within"]):
        return f"/desk/records/{form['within']}"
    return f"/desk/records?{QueryParams(form['search'])}"


@router.post("/change")
def change(view: Shown, caller: Archivist, form: Submitted) -> Response:
    ids, key = chosen_ids(view, caller, form), form["key"]

    def elements(shelf: Shelf, record: Record) -> dict[str, Any]:
        return {key: _new_value(shelf, record, key, form)}

    try:
        if form["how"] != "clear" and not form[f"is.{key}"]:
            raise ApiError(422, "Give a value, or choose to clear the element.")
        reason = form["reason"] or "Changed with others"
        count, warnings = revise_all(view, caller, ids, reason, elements)
    except ApiError as fault:
        return _page(view, ids, form, fault)
    note_action(view.request, f"{key}: {count}")
    done = view._n("{n} record was changed.", "{n} records were changed.", count)
    text = " ".join([done, *(explain(x, view.language).text for x in warnings[:1])])
    return view.redirect(whence(form), text, "warning" if warnings else "good")
