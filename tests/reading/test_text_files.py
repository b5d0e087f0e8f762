"""A file as people really save it gives the same columns as a clean one, or a reason why not."""

import re

import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_array_equal
from plaice._reading import delimited, options, store

RIVERS = ["Río Sur", "Río Sur", "Nordsø", "Nordsø"]
EGGS = [1250, 987, 23400, 15]
LOG_RATIO = [-0.25, 1.5, -1040.125, 2]
CLEAN = (
    "river,eggs,log_ratio\n"
    "Río Sur,1250,-0.25\nRío Sur,987,1.5\nNordsø,23400,-1040.125\nNordsø,15,2\n"
)
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def from_content(content, **reading):
        path = tmp_path / "fish.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return pl.read_data(path, **reading)

    return from_content


def assert_clean(table):
    assert table.values("river").tolist() == RIVERS
    assert table.whole_numbers("eggs").tolist() == EGGS
    assert table.values("log_ratio").tolist() == LOG_RATIO


def grouped(text, mark, quote=""):
    """With separators of thousands."""
    number = r"(?<![\d.])(-?\d{1,2})(\d{3}(?:[.,]125)?)(?=[,;\n])"
    text = re.sub(r"(-1)(040[.,]125)", rf"{quote}\1{mark}\2{quote}", text)
    return re.sub(r"(?<=[,;])" + number, rf"{quote}\1{mark}\2{quote}", text)


SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "mixed line ends": CLEAN.replace("\n", "\r", 1).replace("\n", "\r\n", 2),
    "no last line end": CLEAN[:-1],
    "the end of a DOS file": CLEAN + "\x1a",
    "decimal commas": SEMICOLONS,
    "decimal commas between tabs": SEMICOLONS.replace(";", "\t"),
    "decimal commas between spaces": SEMICOLONS.replace("Río Sur", '"Río Sur"').replace(";", " "),
    "commas for thousands": grouped(CLEAN, ",", '"'),
    "points for thousands": grouped(SEMICOLONS, "."),
    "spaces for thousands": grouped(SEMICOLONS, "\xa0"),
    "apostrophes for thousands": grouped(CLEAN, "'"),
    "exponents": CLEAN.replace("1250", "1.250E+03"),
    "a typographic minus": CLEAN.replace("-", "\u2212"),
    "full-width digits": CLEAN.replace("987", "\uff19\uff18\uff17"),
    "a sep line": "sep=;\n" + SEMICOLONS,
    "a title": "Eggs of 1990,,\n,,\n" + CLEAN,
    "a title with commas": "Eggs, by river, 1990\n\n" + CLEAN,
    "titles with commas above decimal commas": "Eggs, 1990\nBay, north\nBy net, May\n" + SEMICOLONS,
    "more comments than rows": "# detail\n" * 12 + CLEAN,
    "a note below": CLEAN + "\nSource: the survey\n",
    "semicolons in every note": f"{HEADER},note\n" + BODY.replace("\n", ",wet; cold\n"),
    "export details": "Exported,2021-04-01\nSource:,Survey\n" + CLEAN,
    "comments": f"# Exported: 2021\n{HEADER}\n# checked, twice, and again, by hand\n{BODY}",
    "names of groups of columns": "Where,Counts,\n" + CLEAN,
    "units": f"{HEADER}\n,thousands,(-)\n{BODY}",
    "dashes for units": f"{HEADER}\n,-,-\n{BODY}",
    "a code fence": f"```csv\n{CLEAN}```\n",
    "empty rows": f"\n{HEADER}\n,,\n   \n{BODY},,\n\n",
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "a column of notes": CLEAN.replace("ratio", "ratio,notes").replace("1.5", '1.5,"a,\nb"'),
    "other case": CLEAN.replace(HEADER, " RIVER ,Eggs , Log Ratio"),
    "every field quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "padded quotes": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "R's write.table": '"river" "eggs" "log.ratio"\n'
    + "".join(
        f'"{n}" "{r}" {e} {x}\n' for n, r, e, x in zip("1234", RIVERS, EGGS, LOG_RATIO, strict=True)
    ),
    "pandas' index": "".join(
        f"{n},{line}\n" for n, line in zip(["", *"0123"], CLEAN.splitlines(), strict=True)
    ),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_columns(read, way):
    assert SAVED[way] != CLEAN
    assert_clean(read(SAVED[way]))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.encode("cp1252"), "Windows-1252"),
        (CLEAN.replace("\n", "\r").encode("mac_roman"), "Mac Roman"),
        (CLEAN + "Total,25652,\n", 'Line 6 .* "Total"'),
        (CLEAN + "Total,25652,\nMean,6413,\n", "summary"),
        (f"{HEADER}\nname,counted,natural log\n{BODY}", "Line 2 .* units"),
        (SEMICOLONS.replace("1250", "1.250").replace("23400", "23.400"), "read as 1234"),
        (CLEAN.replace("1250", '"1,250"').replace("23400", '"23,400"'), "read as 1234"),
    ],
)
def test_what_is_presumed_is_said(read, content, warning):
    with pytest.warns(RuntimeWarning, match=warning):
        assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message", "settled", "expected"),
    [
        ('x,y\n"1,234",2\n999,3\n', "decimal=", {"decimal": "."}, [1234, 999]),
        ('x,y\n"1,234",2\n999,3\n', "decimal=", {"decimal": ","}, [1.234, 999]),
        ("x;y\n1.234;2\n999;3\n", "decimal=", {"decimal": ","}, [1234, 999]),
        ("x\ty\n1.234\t2\n999\t3\n", "decimal=", {"decimal": ","}, [1234, 999]),
        ("x;y\n1.234;2,5\n2.345;1\n", "decimal=", {"decimal": "."}, [1.234, 2.345]),
        ('x,y\n"1,234",2\n12.5,3\n', "decimal=", {"decimal": "."}, [1234, 12.5]),
        ("x:y\n1:2\n3:4\n", "separator=", {"separator": ":"}, [1, 3]),
        ("a,b\nu,v\nx,y\n1,2\n", "header_row=", {"header_row": 3}, [1]),
        ("x,y\n1,é\n".encode() + b"2,\xe9\n", "Line 3 .*encoding=", {"encoding": "cp1252"}, [1, 2]),
        ("x,y\n1,2\n-,3\n", "drop_missing=", {"drop_missing": "x"}, [1]),
    ],
)
@pytest.mark.filterwarnings("ignore:Left out")
def test_a_doubt_names_the_option_that_settles_it(read, content, message, settled, expected):
    with pytest.raises(pl.DataError, match=message):
        read(content).numbers("x")
    assert read(content, **settled).numbers("x").tolist() == expected


def test_any_code_page_can_be_named(read):
    table = read("rzeka,x\nWisła,1\n".encode("cp1250"), encoding="cp1250")
    assert table.values("rzeka").tolist() == ["Wisła"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "needs a line of column names"),
        ("x,y\n", "needs a line of column names"),
        ("1.5,2\n3,4\n", "line 1 holds numbers"),
        ("x,y\n1,2\n3,4\n5\n", "Line 4 .* has 1 fields, but the header .* has 2"),
        ("x,y\n1,2\n3,4\n5,6,7\n", "Line 4 .* has 3 fields"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "has 4 fields"),
        ('x,y\n1,2\n"3,4\n5,6\n', "Line 3 .* quotation marks"),
        ("x,x\n1,2\n", '2 columns named "x"'),
        ('Title\n\nx,y\n1,"a\nb"\n\nabout 3,4\n', 'line 7 of .* is "about 3"'),
        ("x,y\n1,2\nx,y\n3,4\n", 'line 3 of .* is "x"'),
        ("x,y\nlost,2\n3,4\n", 'line 2 of .* is "lost"'),
        ("y,x\nBay,-\nSound,4\n", "have a value in every row; line 2"),
        ("x,y\n1_0,2\n", "must hold numbers"),
        ("x,y\n10²,2\n", "must hold numbers"),
        ("x;y\n1 23;2\n", "must hold numbers"),
        ("x,y\n1e999,2\n", "must be finite"),
        ("x,y\n#DIV/0!,2\n", 'is "#DIV/0!"'),
        ("x,y\n1,a\0\n", "line 2 has a NUL"),
        ("X (mm),xx\n1,2\n", r'Did you mean "X \(mm\)" or "xx"'),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "an xls workbook"),
        (b"PK\x03\x04\x14\x00\x00\x00\xff", "not an xlsx workbook"),
        ("x,y\n1,2\n".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_faulty_files_are_refused(read, content, message):
    with pytest.raises(pl.DataError, match=message):
        read(content).numbers("x")


@pytest.mark.parametrize("cell", ["({})", "{}-", "{}%", "{} cm", "<{}"])
def test_a_covariate_of_dressed_numbers_does_not_become_a_factor(read, cell):
    table = read("y,x\n1,0.1\n" + "".join(f"1,{cell.format(x)}\n" for x in (0.5, 0.7, 0.9)))
    with pytest.raises(pl.DataError, match=r"must hold numbers; line 3 .* C\(x\)"):
        table.values("x")
    assert len(set(table.values("x", factor=True))) == 4


def test_rows_that_only_look_like_something_else_are_data(read):
    assert len(read("kind,x\nTotal,1\nFork,2\nTotal,3\n")) == 3
    assert read("tag,x\n#12,1\n#13,2\n").values("tag").tolist() == ["#12", "#13"]
    assert read("year,1,2\n1990,3,4\n1991,5,6\n").columns == ["year", "1", "2"]
    assert read("x\n1,5\n2,5\n").numbers("x").tolist() == [1.5, 2.5]


def test_numbers_are_read_to_the_last_bit(read):
    rng = np.random.default_rng(1)
    values = rng.normal(size=2000) * 10.0 ** rng.integers(-300, 300, 2000)
    assert_array_equal(read("x\n" + "\n".join(map(repr, values.tolist()))).numbers("x"), values)


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_long_file_is_the_same_across_blocks_and_on_disk(read, monkeypatch, separator):
    """Plain blocks go through Arrow, and the others through the csv module."""
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 200)
    monkeypatch.setattr(store, "_BYTES_IN_MEMORY", 1000)
    rng = np.random.default_rng(2)
    written = {"a": "a", '"b"': "b", f'"c{separator}d"': f"c{separator}d", '"e\n\nf"': "e\n\nf"}
    written |= {'"g""h"': 'g"h', " é ": "é"}
    if separator == "\t":
        written['5" net'] = '5" net'
    text, lines, labels = f"x{separator}label\n", [], []
    for row in range(1500):
        text += rng.choice(["", "\n", f"{separator}\n", "# note\n"], p=[0.97, 0.01, 0.01, 0.01])
        cell = str(rng.choice(list(written)[: 2 if rng.random() < 0.95 else None]))
        lines.append(text.count("\n") + 1)
        labels.append(written[cell])
        text += f"{row}{separator}{cell}\n"
    table = read(text)
    assert table.whole_numbers("x").tolist() == list(range(1500))
    assert table.values("label").tolist() == labels
    assert [int(table.row(row).split()[1]) for row in range(1500)] == lines


@pytest.mark.parametrize(
    ("limit", "content", "unit"),
    [
        ("MOST_BYTES", "x,y\n" + "1,2\n" * 30, "bytes"),
        ("MOST_ROWS", "x,y\n" + "1,2\n" * 101, "rows"),
        ("MOST_COLUMNS", "x," * 101 + "y\n" + "1," * 101 + "2\n", "columns"),
        ("LONGEST_LINE", "x,y\n1," + "a" * 101, "characters"),
    ],
    ids=lambda value: value[:12],
)
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit, content, unit):
    monkeypatch.setattr(options, limit, 100)
    with pytest.raises(pl.DataError, match=f"too large: the limit is 100 {unit}"):
        read(content)


def test_a_folder_is_not_a_file(tmp_path):
    with pytest.raises(pl.DataError, match="is a folder"):
        pl.read_data(tmp_path)
