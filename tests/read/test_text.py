"""One table, saved in the ways that people and spreadsheets save it."""

import gzip
import io
import lzma
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from motion import ACC, CLEAN, HEADER, TIMES, assert_is_the_motion, table

from wearlab.errors import WearlabError
from wearlab.read import limits, source
from wearlab.read.file import FileReader
from wearlab.read.table.cells import to_number


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return FileReader().read_bytes("run.csv", content, **options)


def with_line(number, line):
    lines = CLEAN.splitlines(keepends=True)
    return "".join([*lines[:number], line + "\n", *lines[number:]])


FORMS = {
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "padded": CLEAN.replace(",", " ,  "),
    "aligned by spaces": CLEAN.replace(",", "   "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "commented header": "# " + CLEAN,
    "each line in one cell": re.sub(r"(?m)^(.+)$", r'"\1"', CLEAN),
    "empty row": with_line(50, ",,,"),
    "header repeated": with_line(50, ",".join(HEADER)),
    "remark": with_line(50, "# battery low"),
    "totals": CLEAN + "Total,1,2,3\n",
    "no last line end": CLEAN.rstrip(),
    "last line cut short": CLEAN + "4.0,0.1",
    "unit row": table(["t", "ax", "ay", "az"], ["[s]"], [["[m/s²]"] * 3]) + table([], TIMES, ACC),
    "a unit in one column's cells": re.sub(r"(?m)(\d)$", r"\1 m/s²", CLEAN),
    "index column": pd.read_csv(io.StringIO(CLEAN)).to_csv(),
    "row names without a heading": table(HEADER, np.arange(1, 201), TIMES, ACC),
    "numbered columns": table(list("0123"), TIMES, ACC),
    "long preamble": "".join(f"key {n},{n}\n" for n in range(300)) + CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "rows written twice": re.sub(r"(?m)^(1\.\d+,.*\n)", r"\1\1", CLEAN),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_recording(form):
    assert_is_the_motion(read(FORMS[form]))


def test_cells_of_one_column_in_several_units_are_refused():
    rows = (f"{n / 50},0 g,50 mg,{'1.01 g' if n % 2 else '990 mg'}\n" for n in range(99))
    with pytest.raises(WearlabError, match=r"'z' differ in their unit \(g, mg\)"):
        read("t,x,y,z\n" + "".join(rows))


def test_day_numbers_are_dated_by_the_declared_origin():
    text = table(HEADER, 734869.5 + TIMES / 86_400, ACC)
    assert read(text, time_unit="d", clock_origin="0000-12-31").origin == "2013-01-01T12:00:00"


@given(
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Müller's walk\n\n", "Export,3\nRange;8 g\n", "\n\n"]),
    order=st.permutations(range(4)),
    case=st.sampled_from([str.upper, str.lower, str.title]),
    quoted=st.booleans(),
    minus=st.sampled_from("-−"),
)
def test_any_mixture_of_dialects(style, encoding, line_end, title, order, case, quoted, minus):
    separator, decimal = style
    minus = "-" if encoding == "cp1252" else minus
    rows = [case(line).replace("^2", "²").split(",") for line in CLEAN.splitlines()]
    quote = '"' * (quoted or separator == decimal)
    spelt = str.maketrans({".": decimal, "-": minus})
    lines = [separator.join(quote + r[n].translate(spelt) + quote for n in order) for r in rows]
    text = title + "\n".join(lines) + "\n"
    assert_is_the_motion(read(text.replace("\n", line_end).encode(encoding)))


@given(start=st.integers(0, len(CLEAN)), length=st.integers(0, 9000), junk=st.binary(max_size=9))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(start, length, junk):
    content = CLEAN.encode()
    try:
        stream = read(content[:start] + junk + content[start + length :]).streams["acceleration"]
    except WearlabError as error:
        assert "run.csv" in str(error)  # noqa: PT017
    else:
        assert np.isfinite(stream.values).all()


def test_lines_that_straddle_chunks_stay_whole(monkeypatch):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 101)
    monkeypatch.setattr(source, "_FIRST_CHUNK_BYTES", 101)
    assert_is_the_motion(read(("a title\n" * 30 + CLEAN).replace("\n", "\r\n").encode("utf-16")))


@pytest.mark.parametrize("ending", ["parquet", "xlsx"])
def test_binary_tables_with_real_dates(tmp_path, ending):
    frame = pd.DataFrame(ACC, columns=HEADER[1:])
    frame.insert(0, "time", pd.Timestamp("2024-03-04") + pd.to_timedelta(TIMES.round(3), "s"))
    path = tmp_path / f"run.{ending}"
    frame.to_parquet(path) if ending == "parquet" else frame.to_excel(path, startrow=2, startcol=1)
    assert_is_the_motion(FileReader().read(path))


@pytest.mark.parametrize(
    ("cell", "decimal", "value"),
    [
        ("1.234", ".", 1.234),
        ("1.234", ",", 1234),
        ("1,234", ",", 1.234),
        ("1.234.567,5", ",", 1234567.5),
        ("1 234,5", ",", 1234.5),
        ("−9,6E-1", ",", -0.96),
        ("(0.5)", ".", -0.5),
        ("1_000", ".", None),
        ("12 g", ".", None),
    ],
)
def test_numbers(cell, decimal, value):
    assert to_number(cell, decimal) == value


def test_one_bad_cell_costs_one_sample_and_is_named():
    recording = read(CLEAN.replace("\n1.0,", "\n1.0,oops"))
    np.testing.assert_allclose(recording.streams["acceleration"].times, np.delete(TIMES, 50))
    assert any("line 52" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (",".join(HEADER) + "\n", "no samples"),
        ("\n".join(CLEAN.splitlines()[:2]), "fewer than two"),
        (CLEAN.replace(".", ","), "commas part both"),
        (re.sub(r"(?m)^(1\.\d+),", r"\1,x", CLEAN), "line 52"),
        (bytes(range(256)) * 9, "no text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:900], "cannot be unpacked"),
        (b"PAR1 and no more", "damaged Parquet"),
        (b"\xd0\xcf\x11\xe0 ...", "Save it as xlsx"),
        ("1," * limits.MAX_COLUMNS + "1\n", "limit of 2000 columns"),
        ("1" * (2 * limits.MAX_LINE_BYTES), "line longer"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(WearlabError, match=message):
        read(content)


def test_a_file_that_unpacks_beyond_reason_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "RATIO_APPLIES_FROM_BYTES", 1 << 20)
    with pytest.raises(WearlabError, match="unpacks to more"):
        read(gzip.compress(CLEAN.encode() + b"\n" * 9_000_000))


def test_a_file_over_the_size_limit_is_not_opened(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    (tmp_path / "run.csv").write_text(CLEAN)
    with pytest.raises(WearlabError, match="larger than the limit"):
        FileReader().read(tmp_path / "run.csv")


def test_a_spreadsheets_error_is_no_comment():
    lines = table(HEADER[1:], ACC).splitlines(keepends=True)
    lines[51] = "#DIV/0!,1.0,9.0\n"
    recording = read("".join(lines), rate_hz=50)
    np.testing.assert_allclose(recording.streams["acceleration"].times, np.delete(TIMES, 50))
    assert any("line 52" in note for note in recording.notes)
