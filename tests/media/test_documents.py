"""PDF, HWP and office documents."""

import struct

import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from sago_media.converting import hwp
from sago_media.results import Refused
from support import media
from support.shared import program, shared


def real(tmp_path, path):
    return media.source_in(tmp_path, path.replace("/", "-"), shared(f"formats/{path}").read_bytes())


def test_each_page_of_a_pdf_has_a_copy(tmp_path):
    pages = [Image.new("RGB", size, "navy") for size in ((100, 200), (200, 100))]
    made = media.copied(media.source_in(tmp_path, "a.pdf", media.saved(pages, "PDF")), "pdf", 400)
    assert [Image.open(made["image", page]).size for page in (1, 2)] == [(200, 400), (400, 200)]


def test_the_text_of_an_hwp_document_and_a_paragraph_lost(tmp_path):
    source = real(tmp_path, "hwp/sample-5017.hwp")
    result, proof = media.migrated(source, "text")
    assert "한글 2005 예제 파일입니다." in result.read_text() and not proof.is_exact
    assert {role for role, _ in media.copied(source, "hwp")} == {"image", "thumbnail", "text"}
    with pytest.raises(Refused, match="text differs"):
        media.migrated(source, "text", lambda x: x.write_text(x.read_text().partition("\n")[2]))


def record(tag, body):
    if len(body) < 0xFFF:
        return struct.pack("<I", tag | len(body) << 20) + body
    return struct.pack("<2I", tag | 0xFFF << 20, len(body)) + body


@settings(max_examples=40)
@given(st.lists(st.text(st.characters(min_codepoint=32, codec="utf-8"))), st.integers(1, 3000))
def test_any_hwp_paragraphs_are_read_back_and_a_cut_section_is_refused(texts, repeats):
    texts = [*texts, "햄" * repeats]
    # A table's anchor takes eight units, and some of those look like letters.
    units = [f"\x0btbl \0\0\x0b{text}\r".encode("utf-16-le") for text in texts]
    section = b"".join(record(66, struct.pack("<I", len(x) // 2)) + record(67, x) for x in units)
    assert hwp.paragraphs(section) == texts
    with pytest.raises(ValueError, match="runs past the end"):
        hwp.paragraphs(section[:-2])


@pytest.mark.long
def test_a_pdfa_that_lost_a_page_fails_its_proof(tmp_path):
    program("soffice")
    pages = (
        f"Scene {n}: " + f"the {word} enters and speaks at length " * 3
        for n, word in enumerate(("ghost", "queen"))
    )
    rtf = r"{\rtf1\ansi " + r"\par\page ".join(pages) + "}"

    def without_the_last_page(result):
        writer = pypdf.PdfWriter(clone_from=result)
        assert len(writer.pages) == 2
        del writer.pages[1]
        writer.write(result)

    with pytest.raises(Refused, match="it shows only"):
        media.migrated(
            media.source_in(tmp_path, "a.rtf", rtf.encode()), "pdfa", without_the_last_page
        )
