"""Showing what a form would do, and asking, before anything is published as a side effect."""

from collections.abc import Callable

from fastapi import Response

from sago_catalog.changes.change_set import Consent
from sago_catalog.changes.requests import NeedsConsent
from sago_catalog.changes.resources import Outcome, Preview, SideEffects
from sago_platform import forgery
from sago_platform.pages import Form, View
from sago_platform.pages.korean import explain
from sago_standards.problems import Code, Problem

_ANSWERS: dict[str, SideEffects] = {"close": "close", "publish": "publish"}
_OF_THE_QUESTION = (forgery.FIELD, "side_effects", "expect", "preview")


def _ask(
    view: View, form: Form, preview: Preview, problems: list[Problem], can_close: bool
) -> Response:
    return view.render(
        "confirm.html",
        preview=preview,
        problems=[x for x in problems if x.code != Code.WOULD_PUBLISH],
        has_side_effects=any(x.is_side_effect for x in preview.published),
        can_close=can_close,
        pairs=[(name, value) for name, value in form.pairs() if name not in _OF_THE_QUESTION],
    )


def ask_first(view: View, form: Form, act: Callable[[Consent], Response]) -> Response:
    consent = Consent(_ANSWERS.get(form["side_effects"], "ask"), form["expect"] or None)
    try:
        return act(consent)
    except NeedsConsent as question:
        problems = question.problems + question.warnings
        return _ask(view, form, question.preview, problems, question.can_close)


def preview_first(
    view: View,
    form: Form,
    act: Callable[[Consent, bool], Outcome],
    conclude: Callable[[Outcome], Response],
    always: bool = False,
) -> Response:
    """`act` takes whether it is a dry run. It is one if the form asks, or `always` at first."""
    is_dry_run = bool(form["preview"]) or (always and not form["side_effects"])

    def attempt(consent: Consent) -> Response:
        outcome = act(consent, is_dry_run)
        if is_dry_run:
            return _ask(view, form, outcome.preview, outcome.problems, True)
        return conclude(outcome)

    return ask_first(view, form, attempt)


def concluded(view: View, outcome: Outcome, url: str, *remarks: str) -> Response:
    count = outcome.created + outcome.updated + outcome.deleted
    notes = [*(explain(x, view.language).text for x in outcome.problems[:1]), *remarks]
    done = view._n("{n} record was changed.", "{n} records were changed.", count)
    return view.redirect(url, " ".join([done, *notes]), "warning" if notes else "good")
