"""Every text of every service's pages is in Korean too."""

import ast
import re
import string
from importlib.resources import files
from pathlib import Path

import pytest
from jinja2 import Environment, nodes

from sago_platform.pages.translation import SHELL, catalogue

OWNERS = ("platform", "ingest", "storage", "catalog", "access", "planning")
PACKAGES = [f"sago_{x}" for x in OWNERS if (files(f"sago_{x}") / "pages").is_dir()]
MARKS = ("_", "_n", "N_")
# Names that are the same in both languages. Words in capitals, such as AIP, are too.
PROPER = {"Sago", "BagIt", "Dublin", "Core", "Excel", "px", "dpi"}


def folder(package):
    return Path(str(files(package)))


def templates(package):
    for path in (folder(package) / "pages").rglob("*.html"):
        yield path, Environment().parse(path.read_text())


def texts_of(package):
    for _, tree in templates(package):
        for call in tree.find_all(nodes.Call):
            if getattr(call.node, "name", "") in MARKS and isinstance(call.args[0], nodes.Const):
                yield call.args[0].value
    for path in folder(package).rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            if isinstance(call, ast.Call) and call.args and isinstance(call.args[0], ast.Constant):
                name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
                if name in MARKS:
                    yield call.args[0].value


def gaps(text):
    return {name for _, name, _, _ in string.Formatter().parse(text) if name}


def bare_words(tree):
    markup = " ".join(x.data for x in tree.find_all(nodes.TemplateData))
    markup = re.sub(r"(?s)<(code|script|pre)\b.*?</\1>|&#?\w+;", " ", markup)
    spoken = re.findall(r'\b(?:alt|title|placeholder|aria-label|data-confirm)="([^"]*)"', markup)
    text = " ".join([re.sub(r"<[^>]*>", " ", markup), *spoken])
    words = re.findall(r"[A-Za-z]{2,}|[가-힣]+", text)
    return [word for word in words if not word.isupper() and word not in PROPER]


@pytest.mark.parametrize("package", PACKAGES)
def test_every_text_is_translated(package):
    korean, used = catalogue(SHELL) | catalogue(package), set(texts_of(package))
    assert sorted(used - korean.keys()) == []
    assert [text for text in used if gaps(text) != gaps(korean[text])] == []
    assert [x for x in used if re.search("[a-z]{3}", x) and x == korean[x]] == []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_translation_is_left_over(package):
    users = PACKAGES if package == SHELL else [package]
    used = {text for user in users for text in texts_of(user)}
    assert sorted(catalogue(package).keys() - used - {"terms"}) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_no_template_has_words_outside_the_catalogue(package):
    found = {path.name: words for path, tree in templates(package) if (words := bare_words(tree))}
    assert found == {}


def test_bare_words_are_noticed():
    page = '<a href="/x" title="Go {{ x }}">{{ _("Fine") }} AIP here</a>'
    assert bare_words(Environment().parse(page)) == ["here", "Go"]
