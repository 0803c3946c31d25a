"""A cases file gives the clean file's result however it was saved, or a message that names the cell."""

import dataclasses
import datetime
import io
import math
import random
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter

import sweep
from sweep.language.units import read_units
from sweep.models import description as d
from sweep.spreadsheets.cases_file import read_cases
from sweep.study.check import check_study
from sweep.study.source import read_source
from tests import toy

WANTED = ["R", "span", "ends", "tie_diameter", "k"]
CLEAN = "mark,R,span\nTräger,1250.5,4.5\n007,20,0.125\n"
EXPECTED = {"mark": ["Träger", "007"], "R": [1250.5, 20], "span": [4.5, 0.125]}
GERMAN = "mark;R;span\r\nTräger;1250,5;4,5\r\n007;20;0,125\r\n"


def columns(data, wanted=WANTED, doubts=None):
    content = data.encode() if isinstance(data, str) else data
    return read_cases("f.csv", content, wanted, read_units("kN m"), doubts)


def doubted(data):
    doubts = []
    columns(data, doubts=doubts)
    return "\n".join(map(str, doubts))


def read(data, wanted=WANTED):
    return {name: list(column.written) for name, column in columns(data, wanted).items()}


def workbook(formats=None, merged=(), **sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    for cell, number_format in (formats or {}).items():
        sheet[cell].number_format = number_format
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(saved)
    return saved.getvalue()


def edited(data, *changes):
    """A workbook with pieces of its XML replaced."""
    saved = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            for old, new in changes:
                content = content.replace(old.encode(), new.encode())
            target.writestr(name, content)
    return saved.getvalue()


ROWS = [["mark", "R", "span"], ["Träger", 1250.5, 4.5], ["007", 20, 0.125]]
SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "utf-16 with no bom": CLEAN.encode("utf-16-le"),
    "windows-1252": GERMAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "sep line": "sep=;\n" + GERMAN,
    "title": "Beams, by R, and so on\n\n" + CLEAN,
    "title padded by a spreadsheet": "span;;\r\n;;\r\n" + GERMAN,
    "empty rows": "\nmark,R,span\n\nTräger,1250.5,4.5\n,,\n007,20,0.125\n  \n",
    "empty columns": ",mark,R,,span,\n,Träger,1250.5,,4.5,\n,007,20,,0.125,,,\n",
    "spaces": " mark , R,span \n Träger ,\t1250.5 ,\u00a04.5\n007, 20 , 0.125\n",
    "quotes": '"mark","R","span"\n"Träger", "1250,5","4,5"\n"007",20,"0,125"\n',
    "letter case": CLEAN.replace("R,span", "r,SPAN"),
    "units": "mark,R [Nm/rad],span (mm)\nTräger,1250500,4500\n007,2e4,125\n",
    "units in capitals": "mark,R [KNM/RAD],SPAN [MM]\nTräger,1250.5,4500\n007,20,125\n",
    "units as words": "mark,R [-],span in cm\nTräger,1250.5,450\n007,20,12.5\n",
    "row of units": "mark;R;span\n;kNm;[cm]\nTräger;1250,5;450\n007;20;12,5\n",
    "units over the names": "Units,Nm,[cm]\n\nmark,R,span\nTräger,1250500,450\n007,2e4,12.5\n",
    "units twice": ",kNm\n" + CLEAN.replace("R,", "R [kN*m],"),
    "symbols over the names": ",N,L\n" + CLEAN,
    "title that starts like a unit": ",In situ tests\n" + CLEAN,
    "title that is a mark": ",T1\n" + CLEAN,
    "title with the study's units": "Spans in m\n" + CLEAN,
    "notes": CLEAN + "\nChecked by JS\n1. Loads are unfactored, see the report\n",
    "notes with no gap": CLEAN + "Notes:\nNone\n",
    "xlsx units in formats": workbook(
        {"B2": '0.00 "MNm"', "B3": '0.0,"MNm"', "C2": r"0\ \c\m;\-0", "C3": '"L = "General" mm"'},
        a=[ROWS[0], ["Träger", 1.2505, 450], ["007", 20, 125]],
    ),
    "xlsx words in formats": workbook({"B2": '0 "pcs"', "C2": "#,##0.00_);[Red](0.00)"}, a=ROWS),
    "xlsx cases two rows high": workbook(merged=["A2:A3", "B2:B3", "C2:C3"], a=[*ROWS[:2], [], ROWS[2]]),
    "units in cells": "mark;R;span [cm]\nTräger;1250,5 kNm;4,5 m\n007;20;12,5\n",
    "thousands commas": 'mark,R,span [mm]\nTräger,"1,250.5","4,500"\n007,20,125\n',
    "thousands points": "mark;R;span [mm]\nTräger;1.250,5;4.500\n007;20;125\n",
    "thousands spaces": "mark;R;span\nTräger;1\u202f250,5;4,5\n007;+20;1,25E-1\n",
    "trailing zeros": "mark;R;span\nTräger;1250,500;4,500\n007;20,000;0,125\n",
    "comments": "# made today\nmark,R,span\nTräger,1250.5,4.5\n# the roof, again\n007,20,0.125\n",
    "two files joined": "mark,R,span\nTräger,1250.5,4.5\nmark,R,span\n007,20,0.125",
    "xlsx": workbook(a=ROWS),
    "xlsx with title and notes": workbook(
        notes=[["About R"]], b=[["Beams"], [], *([None, *r] for r in ROWS)]
    ),
    "xlsx numbers as text": workbook(a=[ROWS[0], ["Träger", "1250,5", 4.5], ["007", "20 ", "0,125"]]),
    "xlsx sheet named cases": workbook(old=[ROWS[0], ["a", 1, 1]], Cases=ROWS),
    "xlsx formats": workbook({"A3": "000", "B2": "0.0"}, a=[*ROWS[:2], [7, 20, 0.125]]),
    "parquet": pd.DataFrame(EXPECTED, index=[5, 3]).to_parquet(),
    "parquet of other types": pd.DataFrame(EXPECTED)
    .astype({"mark": "category", "R": "float32"})
    .to_parquet(),
}


@pytest.mark.parametrize("name", SAME)
def test_variant_reads_as_the_clean_file(name):
    assert read(SAME[name]) == EXPECTED
    assert not doubted(SAME[name])


REFUSED = [
    ('R,span\n2.5,3\n4,"1,500"\n', r"cell B3 .*'1,500' is ambiguous\. Write 1,5 or 1500"),
    ("R;span\n2;1,500\n", "cell B2 .*ambiguous"),
    ("R;span\n2;1.125\n", r"cell B2 .*ambiguous\. Write 1\.1250 or 1125"),
    ("R;span\n2,5;1.500 mm\n", "cell B2 .*ambiguous"),
    ("R;span\n2,5;1,500\n2.5;1\n", "cell B2 .*ambiguous"),
    ("R\tspan\n2\t1.500\n", "cell B2 .*ambiguous"),
    (",cm\nR,span [m]\n1,2\n", "cell B1 .*header gives m"),
    ("t,m\nR,span\n1,2\n", "cell A1 .*not a unit of force"),
    (workbook({"A2": '0 "mm"'}, a=[["span [m]"], [1]]), "cell A2 .*format shows mm"),
    (workbook({"A2": '0 "t"'}, a=[["R"], [1]]), "cell A2 .*not a unit of force"),
    (workbook(merged=["B2:C2"], a=ROWS), "cell C2 .*merged into B2:C2"),
    ("mark,R\na,1\nBlock B,\nb,2\n", "cell B3 .*empty but for 'Block B'.*heading"),
    ("mark,R\na,1\nb,\n", "cell B3 .*empty but for 'b'"),
    ("ends,R\nfree,1\n\nfixed,\n", "cell B4 .*empty"),
    ("mark,R,span\na,1,2\nSubtotal,1,\nb,2,3\n", "cell C3 .*looks like a sum"),
    (
        edited(
            workbook(a=ROWS),
            ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"),
        ),
        "Strict Open XML",
    ),
    ("span\n1,500\n", "cell A2 .*ambiguous"),
    ("Title\n\nR,span\n1,2\n\n3,\n", "cell B6 .*empty"),
    ("R,span\n1,2\n3\n", "cell B3 .*empty"),
    ("R,span\n1,2\n1,5,2\n", "cell C3 .*no name over it"),
    ("R,span,\n1,5,2\n", "cell C2 .*no name over it"),
    ("R,span\n1,2,,,,7\n", "row 2.*'7' has no name"),
    ("R,span\n1,#DIV/0!\n", "cell B2 .*error #DIV/0!"),
    ("R,span\n1,2 parsnips\n", "cell B2 .*unknown unit"),
    ("R,span [m]\n1,2 kN\n", "cell B2 .*another dimension"),
    ("R,span\n1,2 m\n1,2 kN\n", "cell B3 .*another dimension"),
    ("R,span [parsnips]\n1,2\n", "cell B1 .*unknown unit"),
    ("R,span [m]\n,cm\n1,2\n", "cell B2 .*header gives m"),
    ("R,span,Span [cm],SPAN\n1,2,3,4\n5,6,7,8,9", "cell E3"),
    ("R,span [m],span [cm]\n1,2,3\n", "cell C1 .*earlier column"),
    ('R,mark\n1,"a\n2,b\n3,c\n', "row 2: a quote is not closed"),
    ("mark,R\na,1\nb,2\nTotal,3\n", "cell A4 .*looks like a sum"),
    ("R,span\n", "no case follows"),
    ("", "empty"),
    ("spam,eggs\n1,2\n", "Did you mean 'span'"),
    (workbook(a=[["R", "span"], [1, datetime.date(2026, 5, 1)]]), "sheet 'a', cell B2 .*date"),
    (workbook(a=[["R", "span"], ["=1+1", "=A2"]]), "cell A2 .*no stored result"),
    (workbook(a=ROWS, b=ROWS), "'a', 'b' all look like cases"),
    (workbook(a=ROWS)[:900], "damaged"),
    (b"\xd0\xcf\x11\xe0" + bytes(600), r"\.xls"),
    (pd.DataFrame({"R": [1.0, None], "k": 1}).to_parquet(), "row 2, column 'R'.*empty"),
    (pd.DataFrame({"R": [1.0]}).to_parquet()[:-9], "damaged"),
]


@pytest.mark.parametrize(("data", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_what_is_unclear_is_refused_with_its_place(data, message):
    with pytest.raises(sweep.StudyError, match=message):
        read(data)


def test_an_exact_name_wins_over_one_in_another_case():
    assert read("K,k\n1,2\n") == {"K": [1], "k": [2]}
    assert read("K,Tie diameter [mm]\n1,8\n") == {"k": [1], "tie_diameter": [0.008]}
    with pytest.raises(sweep.StudyError, match="could be EI or Ei"):
        read("ei\n1\n", ["EI", "Ei"])


def test_a_single_column_may_have_decimal_commas():
    assert read("span\n1,5\n2\n") == {"span": [1.5, 2]}


def test_words_and_numbers_mix_under_a_unit():
    column = columns("R [Nm/rad],ends\nRigid,free\n2000,fixed\npinned,free\n")["R"]
    assert column.numbers(np.arange(3)).tolist() == [math.inf, 2, 0]
    assert column.written == ["rigid", 2, "pinned"]


def test_columns_that_no_input_uses_are_kept_as_written():
    data = (
        "R,item,id,test [kN],case,note (any),\n1,1.1,12345678901234567,2.50,=1+1,# 3,\n2,1.10,1E3,3,<b>,,\n"
    )
    assert read(data) == {
        "R": [1, 2],
        "item": ["1.1", "1.10"],
        "id": ["12345678901234567", "1E3"],
        "test [kN]": [2.5, 3],
        "cases.case": ["=1+1", "<b>"],
        "note (any)": ["# 3", ""],
    }
    assert read("mark,R\n# 3,1\n") == {"mark": ["# 3"], "R": [1]}


def test_a_workbook_gives_what_its_user_sees():
    assert read(workbook({"A2": "0%"}, a=[["k [%]"], [0.05], [7]])) == {"k": [0.05, 0.07]}
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["k", "R"])
        sheet.write_formula(1, 0, "=1+1", value=2)
        sheet.write_formula(1, 1, "=2+2")  # Stored as 0.
    assert read(saved.getvalue(), ["k"])["k"] == [2]
    with pytest.raises(sweep.StudyError, match=r"cell B2 .*no stored result"):
        read(saved.getvalue())


def test_a_long_numeric_column_is_one_exact_array():
    values = np.random.default_rng(0).lognormal(0, 9, 20_000)
    text = "k [kN/m];R\n" + "\n".join(f"{value!r};1".replace(".", ",") for value in values.tolist())
    found = columns(text)
    assert isinstance(found["k"].written, np.ndarray) and found["k"].dimension.spelled() == "force/length"
    np.testing.assert_allclose(found["k"].written, values, rtol=1e-14)


def test_damaged_files_give_columns_or_a_refusal():
    generator, outcomes = random.Random(0), set()
    samples = [each.encode() if isinstance(each, str) else each for each in SAME.values()]
    for _ in range(400):
        data = bytearray(generator.choice(samples))
        for _ in range(generator.randint(1, 4)):
            at = generator.randrange(len(data))
            data[at : at + generator.randint(0, 3)] = generator.choice(
                [b"", *(bytes([c]) for c in b',;"\n\0[.-e#\xff')]
            )
        try:
            assert len({column.size for column in columns(bytes(data)).values()}) == 1
            outcomes.add("read")
        except sweep.StudyError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def run(tmp_path, text, **keys):
    (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
    return sweep.run(toy.study({}, cases=str(tmp_path / "cases.csv"), **keys))


def test_a_study_takes_numbers_words_and_labels_from_the_file(tmp_path):
    result = run(tmp_path, "Mark;K [N/mm];Sense;Doubled\n007;1,5;pull;FALSE\n=1+1;rigid;Push;TRUE\n")
    table = result.table()
    assert table["Mark"].tolist() == ["007", "=1+1"]
    np.testing.assert_allclose(table["total"], [12 / 1.5 + 3, -1.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k\n1\n1O\n", r"cell A3 \(row 3, column 'k'\)"),
        ("k [kN]\n1\n", "is force, where force/length is needed"),
        ("k,dampin [%]\n1,2\n", "Did you mean 'damping'"),
    ],
)
def test_a_study_refuses_a_column_that_does_not_suit_it(tmp_path, text, message):
    with pytest.raises(sweep.StudyError, match=message):
        run(tmp_path, text)


def test_a_label_does_not_hide_an_output_of_another_letter_case(tmp_path):
    result = run(tmp_path, "k,Total\n1,99\n2,99\n", reduce={"extremes": ["total"]})
    assert result.table("extremes")["value"].tolist() == [9, 15]


@pytest.mark.parametrize(
    ("other", "comma", "point"),
    [
        ("2.5", None, 1.5),
        ("2,5", 1.5, None),
        ("1,234.5", 1500, 1.5),
        ("1.234,5", 1.5, 1500),
        ("2", None, 1.5),
    ],
)
def test_the_other_numbers_decide_between_a_decimal_and_thousands(other, comma, point):
    for text, expected in (("1,500", comma), ("1.500", point)):
        data = f'R,span\n"{other}","{text}"\n'
        if expected is None:
            with pytest.raises(sweep.StudyError, match="ambiguous"):
                read(data)
        else:
            assert read(data)["span"] == [expected]


@pytest.mark.parametrize("count", [2, 2500])
def test_a_stray_word_is_placed_even_where_an_input_takes_words(tmp_path, count):
    (tmp_path / "cases.csv").write_text("\n".join(["a", "n/a", *map(str, range(count))]))
    either = d.Either("", [d.Real("", d.NUMBER), d.Word("", ["none"])])
    model = dataclasses.replace(toy.TOY, inputs={"a": either}, check=None)
    with pytest.raises(sweep.StudyError, match="cell A2"):
        sweep.run({"model": model, "cases": str(tmp_path / "cases.csv")})


def test_a_merged_cell_holds_for_each_of_its_rows_and_columns():
    assert read(workbook(merged=["C2:C3"], a=ROWS))["span"] == [4.5, 4.5]
    assert read("Units:,mm\nk,span\n20,4500\n") == {"k": [20], "span": [4.5]}
    found = read(workbook(merged=["A1:B1"], a=[["mm"], ["k", "span"], [20, 4500]]))
    assert found == {"k": [0.02], "span": [4.5]}


def test_carried_cells_keep_their_percent_and_their_numbers():
    data = workbook(
        {"B2": "0%", "B3": "0.0%", "C2": '0 "mm"'}, a=[["k", "a", "b"], [1, 0.05, 8], [2, 0.07, 9]]
    )
    assert read(data) == {"k": [1, 2], "a": ["5 %", "7 %"], "b": [8, 9]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("All lengths in mm\nR [kN],span\n1,2\n", "cell A1 .*gives mm.* of span"),
        ("R,span\n1,2\n\nUnits: N and mm\n", "cell A4 .*gives N"),
        ("Beams,mm\nR,span\n1,2\n", "cell B1 .*gives mm"),
        ("R,Length (cm)\nR,span\n1,2\n", "cell B1 .*gives cm"),
        ("span,unit\n1,m\n2,mm\n", "cell B1 .*gives mm"),
        ("mark,R\na,1\nb,2\nSubtotal,4\n", "row 4: .*total"),
        ("mark,R\na,1\nb,2\nTotal A,3\nc,4\nd,5\nSoma B,9\n", "row 4: .*\n.*row 7: "),
        ("mark,R\na,1\nb,2\nc,6\nAverage,3\n", "row 5: .*total"),
        ("soil,k\nlow,1\nhigh,3\nmean,2\n", "^$"),
        ("R,span,k\n1,1,3\n1,3,1\n3,1,1\n3,3,3\n2,2,2\n", "^$"),
        ("Beams in N-S walls\nR,node\n1,N1\n2,N2\n", "^$"),
        ("mark,R,span\na,1,5\nb,2,6\n,3,11\n", "row 4: .*total"),
        ("R,span\n1,10\n2,20\n3,30\n", "^$"),
        ("mark,R\ndead,1\nlive,2\ntotal load,4.35\n", "^$"),
    ],
)
def test_units_that_are_not_read_and_totals_are_doubted(data, message):
    assert re.search(message, doubted(data))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ('fullCalcOnLoad="1"', "cell B2 .*not yet calculated"),
        ('fullCalcOnLoad="true"', "cell B2 .*not yet calculated"),
        ('calcMode="manual"', "cell B2 .*manual calculation"),
        ("", "^$"),
    ],
)
def test_results_that_may_be_stale_are_doubted_where_they_are_used(setting, message):
    def saved(title):
        file = io.BytesIO()
        with xlsxwriter.Workbook(file) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["k", title])
            sheet.write(1, 0, 3)
            sheet.write_formula(1, 1, "=2*A2", value=4)
        return edited(file.getvalue(), ('fullCalcOnLoad="1"', setting))

    assert re.search(message, doubted(saved("R")))
    assert not doubted(saved("label"))


BAR = {"model": "rebar.buckling"}
BEAM = {"model": "continuous.beam", "units": "kN m", "inputs": {"spans": [6, 6]}}
BEAM["inputs"]["loads"] = [{"type": "uniform", "value": 12}]


@pytest.mark.parametrize(
    ("study", "text", "meant"),
    [
        (BAR, "eta,End conditions\n1e4,fixed-free", "ends"),
        (BAR, "eta,Apoios\n1e4,fixed-free", "ends"),
        (BAR, "eta,EndType\n1e4,cantilever", "ends"),
        (BAR, "eta,Number of terms\n1e4,3", "terms"),
        (BEAM, "EI,lane kN/m\n45000,9", "lane"),
        (BEAM, "EI,Lane load [kN/m]\n45000,9", "lane"),
        (BEAM, "EI,to\n45000,3", "loads.to"),
        (BEAM, "EI,Lane no,Lane side,Grid x,End date,test [kN]\n45000,2,left,12,May,7", None),
        (BAR, "eta,Test method,Specimen\n1e4,ASTM A370,B2", None),
    ],
)
def test_a_column_meant_for_an_optional_input_is_doubted(tmp_path, study, text, meant):
    (tmp_path / "cases.csv").write_text(text)
    doubts = check_study(read_source(study | {"cases": tmp_path / "cases.csv"})).doubts
    assert [f"{meant} keeps its default" in doubt.cause for doubt in doubts] == [True] * bool(meant)


def test_a_doubt_of_the_file_is_a_warning_and_the_report_names_what_is_carried(tmp_path):
    (tmp_path / "cases.csv").write_text("mark,k\na,1\nb,2\nSubtotal,3\n")
    with pytest.warns(sweep.StudyWarning, match="row 4"):
        sweep.run(toy.study({}, cases=tmp_path / "cases.csv"), tmp_path / "out")
    assert "used by no input: mark." in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cases = 10", "10 is not the path of a file"),
        (r'cases = "C:\Users\me\cases.csv"', "backslash.*forward slashes"),
        (r'cases = "data\cases.csv"' + "\n", "backslash.*forward slashes"),
        (r'cases = "data\footings.csv"', "backslash.*forward slashes"),
    ],
)
def test_what_is_no_path_is_refused(tmp_path, line, message):
    (tmp_path / "study.toml").write_text(f'model = "rebar.buckling"\n{line}')
    with pytest.raises(sweep.StudyError, match=message):
        read_source(tmp_path / "study.toml")
