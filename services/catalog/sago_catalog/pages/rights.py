"""Setting the rights of many records at once."""

from collections import Counter

from fastapi import Response

from sago_catalog.pages.bulk import chosen_ids, revise_all, whence
from sago_catalog.pages.fields import RIGHTS, Field, value_of
from sago_catalog.pages.site import PAGES, Shown
from sago_catalog.public.glimpses import access_of, thumbnails_of
from sago_catalog.records.record import Record
from sago_catalog.records.shelf import Shelf
from sago_catalog.records.showing import record_at
from sago_platform.pages import Form, Submitted, View
from sago_platform.pages.korean import explain
from sago_platform.web import ApiError, Archivist, note_action

router = PAGES.router("/desk/records")

_SHOWN = 24
_AS_ABOVE = "above"


def _with_rights(view: View, ids: list[str]) -> list[Record]:
    with view.archive.read() as session:
        shelf = Shelf(session)
        records = [record_at(shelf, id) for id in ids]
    if found := [x for x in records if RIGHTS[0] in x.definition.elements and not x.is_deleted]:
        return found
    raise ApiError(422, "Names have no rights of their own. Choose the records that name them.")


def _page(view: View, ids: list[str], form: Form, fault: ApiError | None = None) -> Response:
    records = _with_rights(view, ids)
    with view.archive.read() as session:
        access = access_of(session, [x.id for x in records])
        # What might be opened by mistake comes first.
        shown = sorted(records, key=lambda x: access.get(x.id) == "open")[:_SHOWN]
        pictures = thumbnails_of(view.archive, session, [x.id for x in shown])
    known = records[0].definition.elements
    return view.render(
        "rights.html",
        fault.status if fault else 200,
        records=records,
        shown=shown,
        left_out=len(ids) - len(records),
        pictures=pictures,
        access=access,
        counts=Counter(access.values()),
        fields=[Field(known[key], form[f"is.{key}"]) for key in RIGHTS[1:3]],
        form=form,
        fault=fault,
    )


@router.post("/rights")
def choose_rights(view: Shown, caller: Archivist, form: Submitted) -> Response:
    return _page(view, chosen_ids(view, caller, form), form)


@router.post("/rights/set")
def set_rights(view: Shown, caller: Archivist, form: Submitted) -> Response:
    """The reason and the day are replaced too: a day left over would open what is closed now."""
    ids, wanted = [x.id for x in _with_rights(view, chosen_ids(view, caller, form))], form["access"]

    def rights(_: Shelf, record: Record) -> dict[str, object]:
        if wanted in (_AS_ABOVE, "open"):
            return dict.fromkeys(RIGHTS[:3]) | {RIGHTS[0]: None if wanted == _AS_ABOVE else wanted}
        known = record.definition.elements
        return {RIGHTS[0]: wanted} | {x: value_of(known[x], form[f"is.{x}"]) for x in RIGHTS[1:3]}

    try:
        if not wanted:
            raise ApiError(422, "Choose what the public may see.")
        count, warnings = revise_all(view, caller, ids, form["reason"] or "Rights were set", rights)
    except ApiError as fault:
        return _page(view, ids, form, fault)
    note_action(view.request, f"{wanted}: {count}")
    with view.archive.read() as session:
        others = sum(x != wanted for x in access_of(session, ids).values())
    remarks = [explain(x, view.language).text for x in warnings[:1]]
    if others and wanted != _AS_ABOVE:
        remarks.append(
            view._(
                "For {n} of them a record above, or a day that has passed, decides otherwise.",
                n=others,
            )
        )
    done = view._n("{n} record was changed.", "{n} records were changed.", count)
    return view.redirect(whence(form), " ".join([done, *remarks]), "warning" if remarks else "good")
