"""Maps as people save them."""

import io
import struct
import zlib

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageDraw

from ppsim.landscapes import LandscapeError, tables

MAP = np.array([[1, 1, 0, 0, 0], [0, 1, 0, 0, 1], [0, 0, 0, 0, 0], [0, 1, 1, 0, 0]], bool)
FRAME = pd.DataFrame(MAP.astype(int))
CSV = FRAME.to_csv(index=False, header=False, lineterminator="\n")
R = pd.DataFrame(np.where(MAP, "TRUE", "FALSE"), list("1234"), [f"V{i + 1}" for i in range(5)])


def saved_by_numpy(**options):
    np.savetxt(text := io.StringIO(), MAP, **options)
    return text.getvalue()


TEXTS = {
    "plain": CSV,
    "no last newline": CSV.strip(),
    "blank lines": "\n" + CSV.replace("\n", "\n\n"),
    "semicolons": CSV.replace(",", ";"),
    "decimal commas": FRAME.astype(float).to_csv(sep=";", decimal=",", index=False, header=False),
    "Excel's hint": "sep=;\n" + CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "padded": CSV.replace(",", " , "),
    "quoted": FRAME.to_csv(index=False, header=False, quoting=1),
    "title and note": f"Białowieża,,,,\n,,,,\n{CSV}Source: a survey, 2020\n",
    "empty margins": ",,,,,,\n" + "".join(f",{line},\n" for line in CSV.split()) + ",,,,,,\n",
    "pandas": FRAME.to_csv(),
    "pandas without an index": FRAME.to_csv(index=False),
    "pandas without a header": FRAME.to_csv(header=False),
    "pandas booleans": pd.DataFrame(MAP).to_csv(),
    "coordinates": FRAME.set_axis([400, 300, 200, 100]).set_axis(list("ABCDE"), axis=1).to_csv(),
    "R write.csv": R.to_csv(quoting=1),
    "R write.table": R.to_csv(sep=" ", quoting=1, index_label=False),
    "savetxt": saved_by_numpy(),
    "savetxt with a comment": saved_by_numpy(fmt="%3d", header="my map, north up"),
}


def assert_is(found, expected=MAP):
    assert found.dtype == bool and found.tolist() == expected.tolist()


@pytest.mark.parametrize("form", TEXTS)
def test_a_table_as_it_is_saved(read, form):
    for encoding, newline in [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r"),
        ("cp1250", "\r\n"),
    ]:
        assert_is(read("\n".join(TEXTS[form].splitlines()).replace("\n", newline).encode(encoding)))


def test_an_invisible_character_changes_no_cell(read):
    assert_is(read("\N{ZERO WIDTH SPACE}" + CSV, cover=1))


def npy(array, **options):
    np.save(content := io.BytesIO(), array, **options)
    return content.getvalue()


@pytest.mark.parametrize("array", [MAP, MAP.astype(">f4"), np.asfortranarray(MAP), MAP[None] * 1])
def test_an_array(read, array):
    assert_is(read(npy(array)))


def drawing(cover="black", ground="white"):
    image = Image.new("RGBA", (5, 4), ground)
    ImageDraw.Draw(image).point([(x, y) for y, x in np.argwhere(MAP).tolist()], cover)
    return image


@pytest.mark.parametrize(
    "image",
    [
        *(drawing().convert(mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA")),
        drawing("darkgreen", "wheat"),
        drawing(ground=(0, 0, 0, 0)),
        drawing("white", (0, 0, 0, 0)),
        Image.fromarray(np.where(MAP, 3000, 65000).astype(np.uint16)),
    ],
)
def test_a_drawing(read, image):
    assert_is(read(image))


def test_a_soft_compressed_or_turned_drawing(read):
    disc = np.hypot(*np.ogrid[-120:120, -200:120]) < 90
    soft = Image.fromarray(~disc).convert("L").reduce(4)
    for options in ({}, {"format": "JPEG"}, {"format": "GIF"}):
        assert (read(soft, **options) != (np.asarray(soft) < 128)).mean() < 0.002
    (turn := Image.Exif())[0x0112] = 6
    assert_is(read(drawing().rotate(90, expand=True), saving={"exif": turn}))


def three_colours():
    image = drawing("#228b22")
    image.putpixel((3, 2), (0, 0, 255, 255))
    return image


CLASSES = CSV.replace("1", "41").replace("0,0,0,0,0", "0,0,11,0,0")
GAPS = CSV.replace("0,0,0,0,0", "0,NA,,0,0")


@pytest.mark.parametrize(
    ("content", "message", "settled_by"),
    [
        (CLASSES, "values are 41, 0, 11.*cover=", {"cover": 41}),
        (CLASSES, "41 is in the map's row 1, column 1.*threshold=", {"threshold": 20}),
        (
            CSV.replace("1", "Wald").replace("0", "Wiese"),
            "'wald', 'wiese'",
            {"cover": ["WALD", "x"]},
        ),
        (
            CSV.replace("1", "#DIV/0!", 1),
            "'#div/0!' is in the map's row 1",
            {"cover": [1, "#DIV/0!"]},
        ),
        (CSV.replace("1", "Forêt").encode("cp1252"), "'forêt', 0", {"cover": "Forêt"}),
        (CSV.replace("1", "é").encode("cp1252"), "'é', 0", {"cover": "é"}),
        (CSV.replace("1", "Forêt").encode("utf-8"), "'forêt', 0", {"cover": "Forêt"}),
        (CSV.replace(",", " ").replace("1", "#").replace("0", "."), "'#', '.'", {"cover": "#"}),
        (npy(MAP * 255), "255, 0.*cover=", {"cover": 255}),
        (
            GAPS,
            "2 missing cells, the first in the map's row 3, column 2.*missing=",
            {"missing": False},
        ),
        (CSV.replace("0", ""), "14 missing cells", {"missing": False}),
        (npy(np.where(MAP, 1, np.nan)), "missing=", {"missing": False}),
        (three_colours(), "#228b22.*#0000ff.*cover=", {"cover": "forestgreen"}),
        (drawing("white", "black"), "background is dark.*cover=", {"cover": "white"}),
        (drawing("#e0e0e0"), "not just dark on light.*threshold=", {"threshold": 240}),
    ],
)
def test_an_ambiguous_map_names_its_cause_and_the_argument(read, content, message, settled_by):
    with pytest.raises(LandscapeError, match=message):
        read(content)
    assert_is(read(content, **settled_by))


def png_header(width, height):
    """A picture whose pixels cannot be decoded."""

    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", width, height, 1, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", b"none")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV.replace("0,0,0,0,0", "0,0,0,0"), "line 3 has 4 cells, and most have 5"),
        (CSV[2:], "line 1 has 4 cells"),
        ("", "empty"),
        ("Dear colleague", "no rows of cells|1 × 2 cells"),
        ("1\n0\n1\n", "3 × 1 cells"),
        (b"PK\x03\x04", "Save the sheet as CSV"),
        (b"%PDF\0\0\0\1\2", "not a drawing, a table"),
        (npy(np.array([[{}]]), allow_pickle=True), "no plain array"),
        (npy(np.zeros((3, 3, 3))), "2-D"),
        (png_header(20, 20), "damaged picture"),
        (png_header(9000, 20), "20 × 9000 cells"),
        (png_header(10**5, 10**5), "too large"),
        (npy(np.zeros((9000, 3), bool)), "9000 × 3 cells"),
        ("0,1,1\n" * 9000, "9000 × 3 cells"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_is_no_map_or_is_too_large(read, content, message):
    with pytest.raises(LandscapeError, match=message):
        read(content)


def test_a_long_text_is_refused(read, monkeypatch):
    monkeypatch.setattr(tables, "MAX_BYTES", 10)
    with pytest.raises(LandscapeError, match="text may have"):
        read(CSV)


def test_a_class_that_is_not_there(read):
    for content, cover in [(CSV, 7), (drawing(), "red"), (drawing(), 1)]:
        with pytest.raises(LandscapeError, match="no cell of|no pixel of|must name colours"):
            read(content, cover=cover)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "GIF", "BMP", "TIFF"])
@pytest.mark.parametrize("patch", [np.s_[8:16, 16:24], np.s_[8:32, 8:40], np.s_[:, :8]])
def test_a_white_patch_on_black_is_refused_until_its_colour_is_named(read, format, patch):
    white = np.zeros((40, 48), bool)
    white[patch] = True
    picture = Image.fromarray(white).convert("RGB")
    with pytest.raises(LandscapeError, match="background is dark.*#000000.*cover="):
        read(picture, format=format)
    assert_is(read(picture, format=format, cover="white"), white)
    assert_is(read(picture, format=format, cover="black"), ~white)


def test_a_drawing_may_be_mostly_dark_if_its_background_is_light(read):
    wood = np.pad(np.ones((20, 20), bool), 1)
    assert_is(read(Image.fromarray(~wood)), wood)


def test_a_picture_that_is_all_black_could_be_an_empty_mask(read):
    for format in ("PNG", "TIFF"):
        with pytest.raises(LandscapeError, match="background is dark"):
            read(Image.new("L", (5, 4)), format=format)
    assert not read(Image.new("L", (5, 4), 255)).any()


@pytest.mark.parametrize(
    ("format", "green"),
    [("PNG", "#228b23"), ("PNG", "#2a932a"), ("PNG", "#008000"), ("JPEG", "#2c952c")],
)
def test_no_other_green_stands_in(read, format, green):
    def enlarged(colour):
        return drawing(colour).convert("RGB").resize((320, 256), Image.Resampling.NEAREST)

    with pytest.raises(LandscapeError, match=r"no pixel of cover=\['#228b22'\]"):
        read(enlarged(green), format=format, cover="#228b22")
    assert_is(read(enlarged("#228b22"), format=format, cover="#228b22", size=4))
