"""A table as people save it gives exactly the clean file's result. All figures are made up."""

import datetime
import io
import re
import tomllib
import zipfile

import numpy as np
import openpyxl
import pytest

from mmfast.tables import read_text

CLEAN = """sex,age_start,age_end,value
female,15,50,0.000012
female,50,70,0.000445
female,70,,0.001234
male,15,50,0.00002
male,50,70,0.0006
male,70,,0.0025
"""
LABELLED = CLEAN.replace("age_start,age_end", "age").replace("15,50", "15-49").replace("50,70", "50-69")
LABELLED = LABELLED.replace("70,,", "70+,")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
DASHED = LABELLED.replace("-", "\u2013")
PER_100_000 = "F,15-49,1.2\nF,50-69,44.5\nF,70+,123.4\nM,15-49,2\nM,50-69,60\nM,70+,250\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def typed(text):
    return [
        [float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in r.split(",")] for r in text.split()
    ]


def zipped(text):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("export.csv", text)
        archive.writestr("citation.txt", "Cite us.")
    return stream.getvalue()


FORMS = {
    **{
        name: DASHED.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")
    },
    "a Windows letter in UTF-8": b"Qu\xe9bec\n" + DASHED.encode(),
    "Chinese": LABELLED.replace("female", "女")
    .replace("male", "男")
    .replace("sex", "性别")
    .encode("gb18030"),
    "ages guarded from Excel": LABELLED.replace("15-49", '="15-49"'),
    "unused optional columns": CLEAN.replace("\n", ",,,,\n").replace(",,,,", ",year,draw,lower,upper", 1),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": LABELLED.replace(",", "   "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"0\.(\d+)", r'"0,\1"', CLEAN),
    "sep line": "sep=;\r\n" + EUROPEAN,
    "upper case": CLEAN.upper(),
    "M and F": CLEAN.replace("female", "F").replace("male", "m"),
    "titles, blanks and notes": f"Myeloma, by age and sex\nYear:,2019\n\n"
    f"{HEADER},,,\n{''.join(ROWS)}\nSource: us, 2020\n",
    "units row": "sex,age,rate\n,(years),per 100000\n" + PER_100_000,
    "unit in the heading": 'Gender,Age group,"Rate (per 100,000)"\n' + PER_100_000,
    "unit column": "sex,age,rate,unit\n" + PER_100_000.replace("\n", ",per 100k\n"),
    "reversed rows": HEADER + "".join(ROWS[::-1]),
    "reversed columns": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.split()),
    "files joined": HEADER + "".join(ROWS[:3]) + HEADER + "".join(ROWS[3:]),
    "a row twice": CLEAN + ROWS[0],
    "R's row names": HEADER + "".join(f'"{n}",{row}' for n, row in enumerate(ROWS, 1)),
    "pandas' index": "," + HEADER + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "exponents": CLEAN.replace("0.000445", "4.45E-04"),
    "percent": CLEAN.replace("0.000445", "0.0445%"),
    "ages in words": LABELLED.replace("-49", " to 49 years").replace("+", " and over"),
    "open end as inf": CLEAN.replace(",,", ",Inf,"),
    "open end as 999": CLEAN.replace(",,", ",999,"),
    "starts alone": re.sub(r"(?m)^(\w+,\w+),\w*", r"\1", CLEAN),
    "faulty children": LABELLED + "female,<1,-1\nfemale,1-14,Suppressed\n?,5-9,x\n",
    "totals": LABELLED + "female,All ages,1\nBoth,15-49,1\nmale,Age-standardized,1\nmale,50+,1\nTotal,,9\n",
    "a column for each sex": "Age,Female,Male,Total\n15-49,0.000012,0.00002,1\n"
    "50-69,0.000445,0.0006,1\n70+,0.001234,0.0025,1",
    "a column for each age": "sex,15-49,50-69,70+\nF,0.000012,0.000445,0.001234\nM,0.00002,0.0006,0.0025",
    "whole lines in a cell": "\n".join(f'"{line}"' for line in CLEAN.split()),
    "xlsx": workbook(About=[["Read me"]], Rates=[["Myeloma"], [], *typed(CLEAN)]),
    "zip": zipped(CLEAN),
}


def test_the_clean_file(read):
    table = read(CLEAN)
    assert table.age_edges.tolist() == [15, 50, 70, np.inf]
    assert table.years == ()
    assert table.estimate.value.tolist() == [[[0.000012, 0.000445, 0.001234]], [[0.00002, 0.0006, 0.0025]]]
    assert table.estimate.lower is table.estimate.upper is table.estimate.draws is None


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_result(form, read, assert_same):
    assert_same(read(FORMS[form]), read(CLEAN))


@pytest.mark.parametrize(
    ("separator", "large", "small"),
    [
        (",", '"1,234,567"', '"94,000"'),
        (";", "1.234.567", "94.000"),
        (";", "1 234 567", "94\xa0000"),
        (";", "1'234'567", "94'000"),
        ("\t", "12,34,567", "94,000"),
        (";", "1234567", "94.000"),
    ],
)
def test_thousands_separators(separator, large, small, read):
    rows = [("sex", "age", "population"), ("F", "15+", large), ("M", "15+", small)]
    table = read("\n".join(map(separator.join, rows)), "population")
    assert table.estimate.value.ravel().tolist() == [1_234_567, 94_000]


def test_a_mark_in_doubt_is_refused_until_the_spec_names_it(read, refused):
    text = "sex;age;rate per 100,000\nF;15+;1.234\nM;15+;2.500\n"
    assert "row 2: 'rate per 100,000' is '1.234', where the mark may be" in refused(text)[0]
    assert read(text, decimal=".").estimate.value.ravel().tolist() == [0.00001234, 0.000025]
    assert read(text, decimal=",").estimate.value.ravel().tolist() == [0.01234, 0.025]


@pytest.mark.parametrize("date", ["14-Oct", "Oct-14", "10/14/2024", "2014-10-01", "14. Okt", "41913"])
def test_an_age_group_that_became_a_date(date, refused):
    (fault,) = refused(LABELLED + f"female,{date},0\n")
    assert f"row 8: 'age' is '{date}', a date, which Excel makes" in fault


def test_a_date_in_a_workbook(refused):
    (fault,) = refused(workbook(Rates=[*typed(LABELLED), ["female", datetime.date(2024, 5, 9), 0]]))
    assert "row 8: 'age' is '2024-05-09', a date" in fault


def test_one_of_several_sheets(read, refused, assert_same):
    book = workbook(Old=typed(CLEAN.replace("0.0025", "0.003")), New=typed(CLEAN))
    assert "Set `sheet` to one of 'Old', 'New'" in refused(book)[0]
    assert_same(read(book, sheet="new"), read(CLEAN))
    assert_same(read(book, sheet=2), read(CLEAN))


def test_a_named_encoding(read, refused):
    text = "place,sex,age,value\nМосква,F,15+,0.1\nМосква,M,15+,0.2\nКиев,F,15+,0\n".encode("cp1251")  # noqa: RUF001
    assert "give the file's `encoding`" in refused(text, select={"place": "Москва"})[0]
    assert read(text, select={"place": "Москва"}, encoding="cp1251").estimate.value.ravel().tolist() == [
        0.1,
        0.2,
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "The file is empty"),
        (HEADER, "a header but no rows"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old .xls"),
        (b"PK\x03\x04broken", "damaged"),
        (b"<!DOCTYPE html><p>Sign in", "web page"),
        (bytes(range(256)), "not a text file"),
        ("".join(ROWS), "No header"),
        (
            CLEAN.replace("male,15", '"male,15', 1).replace('fe"', '"fe'),
            "row 2: A quotation mark is never closed",
        ),
        (CLEAN.replace("0.0006", "0,0006"), "row 6: The row has more cells than the header"),
    ],
)
def test_files_that_are_no_table(content, cause, refused):
    assert cause in refused(content)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_toml_from_notepad(encoding, save):
    text = '# Québec\r\n[inputs]\r\npopulation\xa0= "données\xa01.csv"\r\n'
    assert tomllib.loads(read_text(save(text.encode(encoding)))) == {
        "inputs": {"population": "données\xa01.csv"}
    }
