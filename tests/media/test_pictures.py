"""Pictures: masters keep every bit, and access copies look as the picture should."""

import io
import struct

import numpy as np
import pytest
import pyvips
from PIL import Image, ImageCms, ImageOps

from sago_media.results import Refused
from support import media
from support.deposits import photograph
from support.shared import shared

RED, WHITE = (200, 30, 30), (255, 255, 255)


@pytest.fixture
def source(tmp_path):
    return lambda name, data: media.source_in(tmp_path, name, data)


def seen(source, page=1):
    with Image.open(media.copied(source)["image", page]) as image:
        assert (image.mode, image.info["dpi"]) == ("RGB", (300, 300))
        assert not image.info.keys() & {"exif", "icc_profile", "xmp", "comment"}
        return np.asarray(image, int)


def near(found, wanted, off=4):
    return np.abs(np.asarray(found, int) - np.asarray(wanted, int)).max() <= off


def samples_of(tiff, page=0):
    return pyvips.Image.tiffload_buffer(tiff.read_bytes(), page=page).numpy()


def profile(name):
    return bytes(pyvips.Image.profile_load(name))


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_master_keeps_all_sixteen_bits(source, channels):
    samples = media.noise(channels, 20, 30, channels, kind=np.uint16)
    result, proof = media.migrated(source("a.png", media.deep_png(samples)), "tiff")
    assert np.array_equal(samples_of(result).reshape(samples.shape), samples)
    assert proof.is_exact and "bit depth: 16" in proof.checks


@pytest.mark.parametrize("white", [65535, 4095])
def test_sixteen_bits_of_grey_are_scaled_and_not_clipped(source, white):
    ramp = np.tile(np.linspace(0, white, 256).astype(np.uint16), (16, 1))[..., None]
    assert near(seen(source("a.png", media.deep_png(ramp)))[8, :, 0], range(256))


@pytest.mark.parametrize("colour", [(100,), RED])
def test_sixteen_bits_with_alpha_lie_on_white_and_are_not_blackened(source, colour):
    samples = np.full((32, 64, len(colour) + 1), [257 * x for x in (*colour, 255)], np.uint16)
    samples[:, 32:, -1] = 0
    shown = seen(source("a.png", media.deep_png(samples)))
    assert near(shown[16, 8], colour) and near(shown[16, 56], WHITE)


@pytest.mark.parametrize("format", ["PNG", "TIFF"])
def test_a_profile_is_applied_to_copies(source, format):
    picture = Image.new("RGB", (32, 32), (180, 90, 60))
    wide = ImageCms.ImageCmsProfile(io.BytesIO(profile("p3")))
    wanted = ImageCms.profileToProfile(picture, wide, ImageCms.createProfile("sRGB"))
    assert not near(wanted, picture)
    assert near(
        seen(source("a", media.saved([picture], format, icc_profile=profile("p3")))), wanted
    )


def test_a_master_keeps_cmyk_its_profile_and_its_description(source):
    exif = Image.Exif()
    exif[270], exif[315], exif[274] = "Curtain call", "Kim", 6
    said = {"icc_profile": profile("cmyk"), "dpi": (600, 600), "exif": exif, "xmp": b"<x>1</x>"}
    original = source(
        "a.jpg", media.saved([Image.new("CMYK", (32, 16), (0, 255, 255, 0))], "JPEG", **said)
    )
    red, green, blue = seen(original)[8, 8]
    assert red > 200 and max(green, blue) < 70
    with Image.open(media.migrated(original, "tiff")[0]) as master:
        assert (master.mode, master.info["dpi"]) == ("CMYK", (600, 600))
        assert (master.info["icc_profile"], master.info["xmp"]) == (profile("cmyk"), b"<x>1</x>")
        assert [master.tag_v2[tag] for tag in (270, 315, 274)] == ["Curtain call", "Kim", 6]
        assert near(master.getpixel((8, 8)), (0, 255, 255, 0))


def photoshop(mode, *planes):
    head = struct.pack(">4sH6xH2I2H", b"8BPS", 1, len(planes), *planes[0].shape, 8, mode)
    return head + bytes(14) + b"".join(x.tobytes() for x in planes)


def test_lab_stays_lab_in_a_master_and_is_srgb_in_a_copy(source):
    lightness, a, b = (
        pyvips.Image.black(1, 1)
        .new_from_image(RED)
        .copy(interpretation="srgb")
        .colourspace("lab")(0, 0)
    )
    codes = (round(lightness * 2.55), round(a), round(b))
    planes = (np.full((16, 16), x, np.uint8) for x in (codes[0], codes[1] + 128, codes[2] + 128))
    original = source("a.psd", photoshop(9, *planes))
    assert near(seen(original), RED, 8)
    result, proof = media.migrated(original, "tiff")
    assert "colour space: Lab" in proof.checks
    with Image.open(result) as master:
        assert master.mode == "LAB" and tuple(np.asarray(master)[0, 0]) == tuple(
            x % 256 for x in codes
        )
    assert near(seen(source("b.tif", result.read_bytes())), RED, 8)


@pytest.mark.parametrize("format", ["JPEG", "TIFF", "WEBP"])
def test_copies_are_upright_whatever_the_orientation(source, format):
    corners = np.array([[RED, WHITE], [(0, 0, 0), (30, 30, 200)]], np.uint8)
    picture = Image.fromarray(corners).resize((96, 64), Image.Resampling.NEAREST)
    for orientation in range(1, 9):
        picture.getexif()[274] = orientation
        upright = np.asarray(ImageOps.exif_transpose(picture))
        shown = seen(source("a", media.saved([picture], format, exif=picture.getexif())))
        assert shown.shape == upright.shape
        assert near(
            shown[16::32, 16::32][[0, -1]][:, [0, -1]],
            upright[16::32, 16::32][[0, -1]][:, [0, -1]],
            12,
        )


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_a_scan_gives_the_same_copy_however_it_is_compressed(source, mode):
    picture = Image.fromarray(media.noise(0, 301, 403, 3)).convert(mode)
    ways = ({}, {"tiffinfo": {278: 7}}, {"big_tiff": True}, {"compression": "tiff_lzw"})
    copies = (
        media.copied(source("a.tif", media.saved([picture], "TIFF", **x)), pixels=256) for x in ways
    )
    assert len({made["image", 1].read_bytes() for made in copies}) == 1


def test_each_page_of_a_tiff_has_a_copy_of_its_own_size(source):
    pages = [
        Image.new("RGB", (40, 30), RED),
        Image.new("L", (20, 50), 90),
        Image.new("1", (64, 8), 1),
    ]
    original = source("a.tif", media.saved(pages, "TIFF"))
    for number, page in enumerate(pages, start=1):
        assert near(seen(original, number), page.convert("RGB"))


def test_an_animation_keeps_every_frame_and_its_time(source):
    frames = [Image.new("RGB", (24, 16), (x, 0, 0)) for x in (0, 120, 240)]
    original = source("a.gif", media.saved(frames, "GIF", duration=[100, 200, 300]))
    assert [page for role, page in media.copied(original) if role == "image"] == [1, 2, 3]
    with Image.open(media.migrated(original, "tiff")[0]) as master:
        for number, frame in enumerate(frames):
            master.seek(number)
            assert np.array_equal(master, frame)
            assert master.tag_v2[285] == f"Shown for {number + 1}00 ms"


def test_copies_keep_within_the_standard(source):
    made = media.copied(source("a.bmp", photograph(size=(2500, 2500), format="BMP")))
    assert Image.open(made["image", 1]).size == (2048, 2048)
    for original in (
        made,
        media.copied(source("b.bmp", photograph(size=(200, 200), format="BMP"))),
    ):
        assert Image.open(original["thumbnail", 0]).size == (200, 200)
        assert original["thumbnail", 0].stat().st_size <= 18_000


@pytest.mark.parametrize("format", ["JPEG", "PNG", "GIF", "BMP", "WEBP", "JPEG2000"])
def test_a_picture_that_is_cut_short_is_damaged_and_never_padded(source, format):
    whole = photograph(size=(128, 96), format=format)
    cut = source("a", whole[: len(whole) * 2 // 3])
    for work in (media.copied, lambda x: media.migrated(x, "tiff")):
        with pytest.raises(Refused) as refusal:
            work(cut)
        assert refusal.value.code == "file_damaged"


def test_a_jpeg_with_a_hole_is_not_made_a_master(source):
    whole = photograph(size=(128, 96))
    with pytest.raises(Refused, match="cannot be decoded"):
        media.migrated(source("a.jpg", whole[:2000] + whole[-2:]), "tiff")


@pytest.mark.long
def test_raw_is_never_called_exact_and_a_stub_never_shows_the_picture_before_it(source):
    camera, stub = (shared(f"formats/{x}") for x in ("raw/RAW_NIKON_D1.NEF", "raw-stubs/DNG.dng"))
    result, proof = media.migrated(source("a.nef", camera.read_bytes()), "tiff")
    assert not proof.is_exact and samples_of(result).dtype == np.uint16
    for _ in range(2):
        media.copied(source("a.nef", camera.read_bytes()))
        with pytest.raises(Refused, match="missing or blank"):
            media.copied(source("b.dng", stub.read_bytes()))


@pytest.mark.parametrize(
    ("lost", "cause"),
    [
        ("icc_profile", "colour profile differs"),
        ("dpi", "dpi differs"),
        ("tiffinfo", "descriptive"),
    ],
)
def test_a_master_that_lost_a_property_fails_its_proof(source, lost, cause):
    said = {"icc_profile": profile("p3"), "dpi": (600, 600), "tiffinfo": {270: "Hamlet"}}
    exif = Image.Exif()
    exif[270] = "Hamlet"
    original = source("a.jpg", photograph(exif=exif, **said))

    def tamper(result):
        tags, data = (
            {"icc_profile": 34675, "dpi": 282, "tiffinfo": 270},
            bytearray(result.read_bytes()),
        )
        start = int.from_bytes(data[4:8], "little") + 2
        # The entry gets a private number, and so is lost to every reader.
        at = next(
            x
            for x in range(start, len(data), 12)
            if data[x : x + 2] == struct.pack("<H", tags[lost])
        )
        data[at : at + 2] = struct.pack("<H", 65000)
        result.write_bytes(data)

    assert media.migrated(original, "tiff")[1].is_exact
    with pytest.raises(Refused, match=cause):
        media.migrated(original, "tiff", tamper)
