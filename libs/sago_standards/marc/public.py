"""What of a source record may go to the public, in a form that the MARCXML schema accepts."""

import re

from sago_standards.marc.record import Field, Marc

# Holdings, locations, acquisition, custody, condition and cataloguers' notes.
_INTERNAL = re.compile(r"9..|[0-8]9.|0[34]7|049|265|301|53[45]|541|561|58[34]|667|8[4-7].|88[3-7]")
# The first indicator of these says whether they are private.
_MAY_BE_PRIVATE = ("361", "542")
_NONPUBLIC_NOTE = ("361", "526")
_CODE = re.compile(r"[\dA-Za-z!\"#$%&'()*+,\-./:;<=>?{}_^`~\[\]\\]", re.ASCII)
_LEADER = re.compile(r"[0-9A-Za-z ]")


def _is_public(field: Field) -> bool:
    tag = field.text("6")[:3] if field.tag == "880" else field.tag
    is_private = tag in _MAY_BE_PRIVATE and field.indicators[0] == "0"
    is_a_tag = re.fullmatch("[0-9]{3}", tag) and tag != "000"
    return bool(is_a_tag and not (is_private or (_INTERNAL.fullmatch(tag) and tag != "490")))


def _conforming(field: Field) -> Field:
    indicators = re.sub("[^0-9a-z ]", " ", field.indicators)
    hidden = "9x" if field.tag in _NONPUBLIC_NOTE else "9"
    subfields = [(x, y) for x, y in field.subfields if _CODE.fullmatch(x) and x not in hidden]
    return Field(field.tag, indicators, subfields)


def for_the_public(record: Marc) -> Marc:
    fields = list(filter(_is_public, record.fields))
    controls = [x for x in fields if x.data is not None and x.tag < "010"]
    others = (_conforming(x) for x in fields if x.data is None and x.tag >= "010")
    leader = "".join(x if _LEADER.match(x) else " " for x in record.leader.ljust(24))
    leader = leader[:6] + (leader[6].strip() or "a") + leader[7:]
    return Marc(leader, [*controls, *(x for x in others if x.subfields)])
