"""A CSV file reads as the clean one does, or the error names the cause and the line."""

import numpy as np
import pytest
from authoring import diagnostics, underlined
from sliding import SLIDER

import kfspec
from kfspec.language.expressions import units
from kfspec.language.source import limits
from kfspec.loading import parts_of

CLEAN = "t [s],x [mm],y [deg]\n0,1250.5,0\n0.5,-20,90\n1.25,3.125,-45.5\n"
NUMBERS = [[0, 1.2505, 0], [0.5, -0.02, np.pi / 2], [1.25, 0.003125, np.radians(-45.5)]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]


def quoted(text, separator):
    lines = (line.split(";") for line in text.splitlines())
    return "\n".join(separator.join(f'"{cell}"' for cell in line) for line in lines)


@pytest.fixture
def spec(write, tmp_path):
    write(SLIDER, "slider.xml")

    def with_file(content, keys=""):
        (tmp_path / "it.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return write(
            f"kfspec: 1\nrobot: {{model: slider.xml}}\ntables: {{_it: {{file: it.csv, {keys}}}}}"
        )

    return with_file


def table_of(path):
    return parts_of(kfspec.load(path)).checked.scope.names["_it"]


def rows_of(path):
    table = table_of(path)
    return np.column_stack([table.times, *(column.data[2::3] for column in table.columns)])


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "cp1252": ("Größe\n" + GERMAN.replace("deg", "°")).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": quoted(GERMAN, ","),
    "sep=": "sep=;\n" + GERMAN,
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "title": "Drawing 7, second try, final\n,,\nRate,100\n\n" + CLEAN,
    "empty rows": GERMAN.replace("\n", "\n;;\n\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "comments": "# made in 2020\n# " + CLEAN.replace("\n0.5", "\n# 1,2,3\n0.5"),
    "a row of units": "t,x,y\ns,[mm],degrees\n" + BODY,
    "other headings": "Time (sec),x_mm,y / deg\n" + BODY,
    "thousands": GERMAN.replace("1250,5", "1.250,5"),
    "spaced thousands": GERMAN.replace("1250,5", "1\u202f250,5"),
    "exponents": GERMAN.replace("1250,5", "1,2505E+03").replace("-20", "−2e1"),
    "units in cells": "t,x,y\n0 s,1250.5 mm,0°\n0.5 s,-20 mm,90°\n1.25 s,3.125 mm,-45.5°",
    "another order": "y [deg],x [mm],t [s]\n0,1250.5,0\n90,-20,0.5\n-45.5,3.125,1.25\n",
    "notes": CLEAN.replace("]\n", "],note\n").replace("90", "90,the top"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_it_reads_as_the_clean_one(spec, content):
    assert rows_of(spec(content)) == pytest.approx(np.array(NUMBERS))
    assert [c.dimension for c in table_of(spec(content)).columns] == [units.LENGTH, units.PLAIN]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (BODY, "units: [s, mm, deg]"),
        ("t,x (tip),y\n" + BODY, "units: [s, mm, deg]"),
        (
            "n,Y [deg],note,T,X [mm]\n1,0,up,0,1250.5\n2,90,,0.5,-20\n3,-45.5,,1.25,3.125",
            "columns: [t, x, y]",
        ),
        (CLEAN, "columns: [1, 2, 3]"),
    ],
)
def test_the_spec_may_give_the_units_and_choose_the_columns(spec, content, keys):
    assert rows_of(spec(content, keys)) == pytest.approx(np.array(NUMBERS))


def test_rows_without_a_time_get_one(spec):
    points = "x;y\n0;0\n3;4\n3;4\n3;5,5"
    assert rows_of(spec(points, "units: cm, speed: 1 cm/s"))[:, 0] == pytest.approx([0, 5, 6.5])
    assert rows_of(spec(points, "every: 20 ms"))[:, 0] == pytest.approx([0, 0.02, 0.04, 0.06])


@pytest.mark.parametrize(
    ("content", "keys", "line", "words"),
    [
        (CLEAN.replace("-20", "-2O"), "", 3, "another unit"),
        (CLEAN.replace("-20", "#N/A"), "", 3, "`#N/A` is not a number"),
        (CLEAN.replace("\n0.5,", "\n#REF!,"), "", 3, "`#REF!` is not a number"),
        (CLEAN.replace("0,1250.5,0", "-,-,-x"), "", 2, "not a number"),
        (BODY.replace("0,1250.5", "O,1250.5"), "", 1, "`O` is not a number"),
        (CLEAN.replace("-20", "nan"), "", 3, "not a number"),
        (CLEAN.replace("-20", "1e999"), "", 3, "too large"),
        (CLEAN.replace("-20", ""), "", 3, "nothing in column 2"),
        (CLEAN[:-7], "", 4, "nothing in column 3"),
        (CLEAN + "Total,1,2\n", "", 5, "`Total` is not a number"),
        (CLEAN.replace("\n0.5", "\n0:00:01"), "", 3, "seconds from the start"),
        (CLEAN.replace(".", ","), "", 2, "decimal comma needs quotes"),
        (GERMAN.replace("0,5;-20", "0.5;-20"), "", 3, "decimal point, and other cells"),
        (GERMAN.replace("-20", "1.250"), "", 3, "may be 1250 or 1.250"),
        ("t;x\n0;1.250\n1;2.500", "", 2, "may be 1250 or 1.250"),
        ("t\tx\n0\t1,250\n1\t2,500", "", 2, "may be 1250 or 1.250"),
        (CLEAN.replace("-20", '"-20'), "", 3, "never closed"),
        (CLEAN.replace("mm", "in"), "", 1, "unknown unit `in`"),
        (CLEAN, "units: [s, cm, deg]", 1, "two units"),
        (CLEAN.replace("1.25", "0.5"), "", 4, "must rise"),
        ("a,b\n0,0\n1,0\n0,1", "", 4, "`every` or `speed`"),
        ("x,y,z\n0,0,0\n1,0,1\n2,1,1", "", 1, "points without a time"),
        (CLEAN, "every: 1 s", 1, "this is a time"),
        (",t,x\n0,0,1\n1,0.5,2", "", 1, "no heading"),
        (CLEAN, "periodic: true", 4, "end as it starts"),
        ("t,x\n0,1", "", 2, "two rows"),
        ("t,x\n", "", 1, "no numbers"),
    ],
)
def test_a_fault_is_named_with_its_line(spec, content, keys, line, words):
    (found,) = diagnostics(spec(content, keys))
    assert (found.file.endswith("it.csv"), found.line) == (True, line) and words in str(found)


def test_faults_of_the_spec_are_shown_in_the_spec(spec, tmp_path):
    (found,) = diagnostics(spec(CLEAN, "columns: [t, z]"))
    assert underlined(found) == "z" and "`t`, `x`, `y`" in found.help
    assert [d.code for d in diagnostics(spec(b"PK\x03\x04\0\0" + bytes(range(256))))] == ["file"]
    path = spec("")
    assert [d.code for d in diagnostics(path)] == ["table"]
    (tmp_path / "it.csv").rename(tmp_path / "its.csv")
    assert diagnostics(path)[0].help == "did you mean `its.csv`?"


@pytest.mark.parametrize("limit", ["TABLE_BYTES", "TABLE_LINES", "TABLE_CELLS", "TABLE_NUMBERS"])
def test_a_file_past_a_limit_is_refused(spec, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 4)
    assert [found.code for found in diagnostics(spec(CLEAN))] == ["too-large"]


def test_the_file_is_found_beside_the_spec_that_names_it(spec, write):
    spec(CLEAN)
    write("t,x\n0,7\n1,8", "other/it.csv")
    outer = "kfspec: 1\ninclude: ../spec.yaml\ntables: {_it: {%s}}"
    assert rows_of(write(outer % "interpolation: linear", "other/a.yaml"))[0, 1] == 1.2505
    assert rows_of(write(outer % "file: it.csv", "other/b.yaml"))[0, 1] == 7
    assert rows_of(write(outer % "rows: [[0, 5], [1, 6]]", "other/c.yaml"))[0, 1] == 5
