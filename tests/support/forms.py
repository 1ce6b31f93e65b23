"""Sending a page's form as a browser without scripts would."""

from lxml import html


def filled(answer, action, changes=()):
    """The fields of the page's form for this action, with some typed over."""
    [form] = html.fromstring(answer.text).xpath(f"//form[contains(@action, '{action}')]")
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value.removeprefix("\n"))
    return form.action, fields | dict(changes)


def send(visitor, answer, action, changes=()):
    path, fields = filled(answer, action, changes)
    return visitor.post(path, data=fields)


def said(answer):
    return " ".join(html.fromstring(answer.text).get_element_by_id("main").text_content().split())
