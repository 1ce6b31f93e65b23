"""OAI-PMH, harvested by Sickle and judged by the schemas."""

import time
from functools import cache
from importlib.resources import files

import httpx
import pytest
from lxml import etree
from sickle import Sickle

from sago_access.oai import verbs
from support.judges import schema
from support.shared import shared
from support.showcase import MARKUP, assert_keeps_secrets, set_access

pytestmark = pytest.mark.long


@cache
def judge():
    own = files("sago_access.oai") / "kh.xsd"
    ours = f'<xs:import namespace="urn:sago:oai:kh:1" schemaLocation="{own}"/></xs:schema>'
    return schema("all-oai.xsd", lambda text: text.replace("</xs:schema>", ours))


def ask(url, **arguments):
    tree = etree.fromstring(httpx.get(f"{url}/oai", params=arguments).content)
    judge().assertValid(tree)
    return tree


def next_second():
    time.sleep(1.01 - time.time() % 1)


def test_every_verb_and_format_is_valid_and_keeps_to_what_is_open(shown):
    url, identifier = shown.archive.url, f"urn:uuid:{shown.open.id}"
    formats = ask(url, verb="ListMetadataFormats", identifier=identifier)
    prefixes = [x.text for x in formats.iter("{*}metadataPrefix")]
    assert prefixes[:2] == ["oai_dc", "kh"]
    answers = [ask(url, verb=verb) for verb in ("Identify", "ListSets")]
    for verb in ("ListRecords", "ListIdentifiers"):
        answers += (ask(url, verb=verb, metadataPrefix=prefix) for prefix in prefixes)
    assert_keeps_secrets(b"".join(etree.tostring(x, encoding="utf-8") for x in answers))
    core = Sickle(f"{url}/oai", "POST").GetRecord(identifier=identifier, metadataPrefix="oai_dc")
    assert core.header.setSpecs == ["photo", shown.theme.id]
    wanted = {"title": [f"행진 {MARKUP}"], "creator": ["한보람"], "date": ["1987-06-10"]}
    assert wanted.items() <= core.metadata.items()
    history = ask(url, verb="GetRecord", identifier=identifier, metadataPrefix="kh")
    record = history.find(".//{*}recordSet/{*}record")
    assert (record.get("id"), record.get("unit")) == (f"KH:SAGO:{shown.open.id}", "2")
    assert [x.text for x in record.iter("{*}isPartOf", "{*}docCreated")] == [
        "1987-06-10",
        "광장의 봄",
    ]
    work = ask(url, verb="GetRecord", identifier=f"urn:uuid:{shown.work.id}", metadataPrefix="kh")
    assert work.findtext(".//{*}docCreated") == "0000-00-00"
    in_theme = ask(url, verb="ListIdentifiers", metadataPrefix="oai_dc", set=shown.theme.id)
    members = {x.text for x in in_theme.iter("{*}identifier")}
    assert members == {identifier, f"urn:uuid:{shown.theme.id}"}


LISTING = "verb=ListRecords&metadataPrefix=oai_dc"


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("", "badVerb"),
        ("verb=Identify&verb=Identify", "badVerb"),
        ("verb=Identify&%00=%01", "badArgument"),
        ("verb=ListRecords", "badArgument"),
        (f"{LISTING}&metadataPrefix=oai_dc", "badArgument"),
        (f"{LISTING}&from=2020-02-30", "badArgument"),
        (f"{LISTING}&from=2020-01-01&until=2021-01-01T00:00:00Z", "badArgument"),
        (f"{LISTING}&resumptionToken=x", "badArgument"),
        (f"{LISTING}&set=a b", "badArgument"),
        (f"{LISTING}&until=2000-01-01", "noRecordsMatch"),
        (f"{LISTING}&from=9999-12-31&until=9999-12-31", "noRecordsMatch"),
        (f"{LISTING}&set=p_oto", "noRecordsMatch"),
        (f"{LISTING}&set=HIDDEN", "noRecordsMatch"),
        ("verb=ListRecords&metadataPrefix=mods", "cannotDisseminateFormat"),
        ("verb=ListRecords&resumptionToken=W3t9XQ", "badResumptionToken"),
        ("verb=ListSets&resumptionToken=햄릿", "badResumptionToken"),
        ('verb=GetRecord&metadataPrefix=oai_dc&identifier=invalid"id%00', "idDoesNotExist"),
        ("verb=GetRecord&metadataPrefix=oai_dc&identifier=urn:uuid:CLOSED", "idDoesNotExist"),
    ],
)
def test_a_wrong_request_gets_the_protocols_error(shown, query, code):
    query = query.replace("HIDDEN", shown.hidden_theme.id).replace("CLOSED", shown.closed.id)
    judge().assertValid(tree := etree.fromstring(shown.anyone.get(f"/oai?{query}").content))
    assert tree.find("{*}error").get("code") == code


def test_changes_during_a_harvest_lose_and_repeat_nothing(
    new_archive, on_each_database, monkeypatch
):
    monkeypatch.setattr(verbs, "PAGE", 4)
    archive = new_archive(settings=on_each_database)
    archive.imported([{"제목": f"주제 {n}"} for n in range(10)], kind="theme", open=True)
    themes, sickle = list(archive.client().records()), Sickle(f"{archive.url}/oai")
    assert len([x for x in sickle.ListSets() if x.setName.startswith("주제 ")]) == 11
    next_second()
    harvest = sickle.ListRecords(metadataPrefix="oai_dc")
    since, taken = harvest.oai_response.xml.findtext("{*}responseDate"), [next(harvest)]
    for theme in (themes[0], themes[8]):
        set_access(archive, theme, "open", scope="고침")
    for theme in (themes[1], themes[9]):
        set_access(archive, theme, "closed")
    taken += harvest
    assert [x.header.identifier[9:] for x in taken] == [theme.id for theme in themes]
    assert [x.deleted for x in taken] == [False] * 9 + [True]
    changes = sickle.ListIdentifiers(**{"metadataPrefix": "kh", "from": since, "set": "theme"})
    wanted = [(themes[n].id, n % 2 == 1) for n in (0, 1, 8, 9)]
    assert [(x.identifier[9:], x.deleted) for x in changes] == wanted


def test_a_harvester_takes_17000_records_and_then_only_the_changes(new_archive):
    archive, sheet = new_archive(), next(shared("korean").glob("*.csv"))
    archive.imported(sheet.read_bytes(), kind="production", open=True)
    productions = list(archive.client().records(kind="production"))
    archive.settle()
    next_second()
    harvest = Sickle(f"{archive.url}/oai").ListRecords(metadataPrefix="oai_dc", set="production")
    since, taken, judged = harvest.oai_response.xml.findtext("{*}responseDate"), [], None
    for record in harvest:
        taken.append(record.header.identifier[9:])
        if harvest.oai_response is not judged:
            judge().assertValid((judged := harvest.oai_response).xml)
    assert sorted(taken) == sorted(x.id for x in productions) and len(taken) > 17_000
    set_access(archive, productions[5], "closed")
    set_access(archive, productions[17_000], "open", subtitle="고친 부제")
    later = Sickle(f"{archive.url}/oai").ListRecords(**{"metadataPrefix": "oai_dc", "from": since})
    changes = [(x.header.identifier[9:], x.deleted) for x in later]
    assert changes == [(productions[5].id, True), (productions[17_000].id, False)]
