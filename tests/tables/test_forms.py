"""One table, saved in the ways that people save it."""

import csv
import datetime as dt
import gzip
import io
import unicodedata

import numpy as np
import pandas as pd
import pytest

from epiweave import limits
from epiweave.errors import InputError
from epiweave.tables.table import ReadOptions, read_table

CLEAN = "name,people\nSão Tomé,1200\nNA,35\n01001,7\n"
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "no-break space": CLEAN.replace(" ", "\xa0"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": 'name   people\n"São Tomé" 1200\nNA     35\n01001  7\n',
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": '"name","people"\n"São Tomé" ,"1,200"\n"NA", "35"\n"=""01001""","7"',
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "title": "People\n\n" + CLEAN,
    "title with a comma": "People by place, 2020\n" + CLEAN,
    "title with commas over semicolons": "People, by place\n" + CLEAN.replace(",", ";") + "Source: A, B\n",
    "export details": "Source,Census\nUpdated,2021-03-01\n\n" + CLEAN,
    "export details with a number": "Report,People\nYear,2020\n\n" + CLEAN,
    "notes": CLEAN + "\nProvisional figures\n",
    "notes close below": CLEAN + "Source: Census office, 2020\n* provisional\n",
    "comments": "# made by a script\n" + CLEAN.replace("NA,", "# checked\nNA,"),
    "hashtags": CLEAN.replace("people\n", "people\n#adm1+name,#population\n"),
    "joined files": CLEAN.replace("NA,", "name,people\nNA,"),
    "capitals": CLEAN.replace("name,people", " NAME ,People"),
    "row numbers from R": '"name","people"\n"1","São Tomé",1200\n"2","NA",35\n"3","01001",7\n',
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
}


def check(table):
    assert list(table.text("name")) == ["São Tomé", "NA", "01001"]
    assert list(table.numbers("people", whole=True)) == [1200, 35, 7]


@pytest.mark.parametrize("wanted", [(), ("name", "people")])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_reads_like_the_clean_one(saved, form, wanted):
    check(read_table(saved(FORMS[form]), wanted=wanted))


def test_parquet_and_frames(tmp_path):
    frame = pd.DataFrame({"name": ["São Tomé", "NA", "01001"], "people": [1200, 35, 7]})
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, frame.set_index("name"), frame.convert_dtypes(), tmp_path / "t.parquet"):
        check(read_table(source))


def test_a_frame_keeps_long_codes_and_exact_numbers():
    table = read_table(pd.DataFrame({"tract": [36061000100.0, np.nan], "rate": [1.234, 1 / 3]}))
    assert list(table.text("tract")) == ["36061000100", ""]
    assert list(table.numbers("rate", whole=True)) == [1.234, 1 / 3]


def test_the_sheet_is_the_first_with_the_named_columns(workbook):
    rows = [
        ["People"],
        [],
        [None, "name", "people"],
        [None, "São Tomé", 1200],
        [None, "NA", 35],
        [None, "01001", 7],
    ]
    path = workbook({"Empty": [], "Other": [["a", "b"], [1, 2]], "Data": rows})
    table = read_table(path, wanted=["name", "people"])
    check(table)
    assert table.place(0).line == 4
    assert 'sheet "Data"' in table.notes[0]
    assert read_table(path, sheet="other").columns == ["a", "b"]
    with pytest.raises(InputError, match='Did you mean "Data"'):
        read_table(path, sheet="Dat")


def test_merged_names_fill_down_and_stored_numbers_are_not_in_doubt(workbook):
    rows = [["name", "day", "n"], ["A", dt.date(2020, 2, 1), 1.234], [None, dt.date(2020, 2, 2), 2.345]]
    table = read_table(workbook({"S": rows}, merged=["A2:A3"]))
    assert list(table.text("name")) == ["A", "A"]
    assert list(table.numbers("n", whole=True)) == [1.234, 2.345]
    assert str(table.times("day").values[1]) == "2020-02-02"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Kärnten Thüringen Österreich", "cp1252"),
        ("Île-de-France Rhône Côte-d'Or Isère", "cp1252"),
        ("Łódzkie Śląskie Małopolskie", "cp1250"),
        ("Plzeňský Jihočeský Středočeský", "cp1250"),
        ("İstanbul Şanlıurfa Muğla", "cp1254"),
        ("Kärnten Thüringen Österreich", "mac-roman"),
        ("Kärnten Thüringen Österreich", "cp850"),
        ("Москва Санкт-Петербург Новосибирск Екатеринбург Казань", "cp1251"),
    ],
)
def test_legacy_code_pages_are_told_apart_and_reported(saved, names, encoding):
    table = read_table(
        saved(("name,n\n" + "".join(f"{name},1\n" for name in names.split())).encode(encoding))
    )
    assert list(table.text("name")) == names.split()
    assert encoding in table.notes[0]


def test_a_named_encoding_is_obeyed(saved):
    path = saved("name,n\nGyőr,1\n".encode("cp1250"))
    assert read_table(path, options=ReadOptions(encoding="cp1250")).text("name")[0] == "Győr"


def test_lines_count_from_the_top_of_the_file(saved):
    table = read_table(saved('Title\n\nname,n\n"two\nlines",1\n\nB,12x\nC,3\n'))
    with pytest.raises(InputError, match=r'table.csv:7: "12x" in "n" is not a number'):
        table.numbers("n")


@pytest.mark.parametrize(
    "rows", ["A,\nB,2\nC,3", "A,1\nB,2\nC,", "A,1\nB,2\nC", "A,1\n\nB,2\n\nC,3", "A,1x\nB,2\nC,3"]
)
def test_odd_rows_are_not_taken_for_titles_or_notes(saved, rows):
    assert list(read_table(saved("name,n\n" + rows)).text("name")) == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("1,2\n3,4\n", ["column 1", "column 2"]),
        ("Contacts\n1,0;2,0\n3,0;4,0\n", ["column 1", "column 2"]),
        ("0,1\n1,2\n3,4\n", ["0", "1"]),
        (",10,20\n10,1,2\n20,3,4\n", ["column 1", "10", "20"]),
        (",0-4,5+\n0-4,1,2\n5+,3,4\n", ["column 1", "0-4", "5+"]),
    ],
)
def test_a_matrix_may_or_may_not_have_a_header(saved, content, columns):
    table = read_table(saved(content), header=None)
    assert table.columns == columns
    assert table.matrix(columns[-2:]).tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ('name,n\n"A,1\nB,2\n"C",3\n', r":2: a quotation mark opens"),
        ("name,n\nA,1\nB,1,200\nC,3\n", r":3: this row has 3 cells"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", "not a text file"),
        (b"PK\x03\x04broken", "cannot be read as a workbook"),
        (b"PAR1\0broken", "Parquet file is damaged"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:20], "cannot be read"),
        ("name,n\nSão,1\nKärnten,2\n".encode() + b"Caf\xe9,3\n", ":4: this line is not in the encoding"),
    ],
)
def test_broken_files_name_the_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content))


def test_missing_and_oversized_files(saved, monkeypatch):
    path = saved(gzip.compress(CLEAN.encode() * 100))
    with pytest.raises(InputError, match=r'Did you mean "table\.csv"'):
        read_table(path.with_name("tabel.csv"))
    monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit"):
        read_table(path)


def test_columns_and_filters(saved):
    table = read_table(saved("Région Name,year,n,n\nA,2020,1,5\nB,2020,2,6\nA,2021,3,7\n"))
    assert table.column("region_name") == "Région Name"
    assert list(table.where({"region name": "a", "year": [2020, 2021]}).lines) == [2, 4]
    with pytest.raises(InputError, match='Did you mean "year"'):
        table.column("yaer")
    with pytest.raises(InputError, match='two columns are called "n"'):
        table.numbers("n")
    with pytest.raises(InputError, match='has "1999" in "year"'):
        table.where({"year": 1999})


def test_quoting_agrees_with_the_standard_library(saved):
    random = np.random.default_rng(0)
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_ALL):
        names = ["x" + "".join(random.choice(list('aé,;"\n '), 4)) + "y" for _ in range(300)]
        stream = io.StringIO()
        csv.writer(stream, quoting=quoting).writerows([("name", "n"), *((name, 1) for name in names)])
        table = read_table(saved(stream.getvalue()))
        assert list(table.text("name")) == names
        assert table.lines[-1] == 301 + sum(name.count("\n") for name in names[:-1])


def test_a_quote_inside_a_name_opens_nothing(saved):
    assert list(read_table(saved('name,n\n5" Hill,1\nB,2\n6" Hill,3\n')).numbers("n")) == [1, 2, 3]
