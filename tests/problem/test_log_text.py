"""Text logs as people save them: the same numbers, or a message that names the cause."""

import gzip
import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certkit.checker.errors import InputError
from certkit.formats.logs import delimited, read_transitions, stream
from tests.problem.support import NAMES, read, refusal, sources
from tests.seeded import seeded

HEADER = "time,angle,speed,torque\n"
BODY = "0.00,0.1,-0.25,1.5\n0.05,0.2,0.125,-2.5\n0.10,0.3,0.75,3.5\n0.15,0.4,-0.001,4.5\n"
CLEAN = HEADER + BODY
Z = [[0.1, -0.25, 1.5], [0.2, 0.125, -2.5], [0.3, 0.75, 3.5]]
X_NEXT = [[0.2, 0.125], [0.3, 0.75], [0.4, -0.001]]


def each_line(change, text=CLEAN):
    return "".join(f"{change(i, line)}\n" for i, line in enumerate(text.splitlines()))


def timed(*times):
    return HEADER + each_line(lambda i, line: f"{times[i]},{line[5:]}", BODY)


RESAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page in a unit": ("time,angle [°],speed [°/s],torque\n" + BODY).encode("cp1252"),
    "code page in a remark": each_line(lambda i, line: f"{line},привет").encode("cp1251"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "no final line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with spaces": each_line(lambda i, line: "".join(f"{cell:>10}" for cell in line.split(","))),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "spaces and units": "time [s]  angle [rad]  speed [rad/s]  torque [N m]\n" + BODY.replace(",", "  "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "everything quoted": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "case and spaces in the header": " Time , ANGLE,Speed\u00a0, torque\n" + BODY,
    "units in brackets": "time (s),angle [rad],speed (rad/(s)),torque[N·m]\n" + BODY,
    "a line break in a name": 'time,"angle\n[rad]",speed,torque\n' + BODY,
    "a row of units": HEADER + "s,rad,1,Nm\n" + BODY,
    "a sparse row of units": HEADER + "[s],,,\n" + BODY,
    "titles": "Log of angle speed torque\nRig 3, 2025-01-31\n\n" + CLEAN,
    "comments": '# angle,speed,torque\n% a 5" disc\n' + HEADER + "# start\n" + BODY.replace("0.10", "# pause\n0.10"),
    "a long preamble": "".join(f"Channel {i},gain,{i}\n" for i in range(300)) + CLEAN,
    "a footer": CLEAN + "\nEnd of log\n",
    "empty rows": CLEAN.replace("\n", "\n\n"),
    "rows of separators": CLEAN.replace("0.10", ",,,\n0.10") + ",,,\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": HEADER + BODY.replace("\n", ",\n"),
    "trailing separator in the header": HEADER.replace("\n", ",\n") + BODY,
    "an index column": each_line(lambda i, line: f"{i - 1 if i else ''},{line}"),
    "columns in another order": each_line(lambda i, line: ",".join(line.split(",")[::-1])),
    "a remark over two lines": each_line(lambda i, line: line + (',"a, b\nc"' if i == 2 else ",note")),
    "remarks on some rows only": each_line(lambda i, line: line + ",note" * (i % 2 == 0)),
    "a remark whose second line looks like a comment": each_line(
        lambda i, line: line + (',"a\n#2"' if i == 2 else ",note")
    ),
    "a stray quote in a title": '"Rig 3\n' + CLEAN,
    "a column for remarks that no row has": CLEAN.replace("torque", "torque,Comment"),
    "settings under names of their own": HEADER.replace("\n", ",Start,Increment,\n") + "s,V,V,V,0,0.05\n" + BODY,
    "settings to the right": CLEAN.replace("1.5", "1.5,,Record Length,4").replace("-2.5", "-2.5,,Source,CH1"),
    "settings to the left": each_line(lambda i, line: ("Length,4,,", "Interval,0.05,,", ",,,")[min(i, 2)] + line),
    "segments with an empty time column and decimal commas": (
        "LabVIEW Measurement\t\nDecimal_Separator\t,\nSamples\t4\t4\t4\n***End_of_Header***\t\t\t\n"
        + "X_Value\tangle\tspeed\ttorque\tComment\n"
        + each_line(lambda i, line: line[4:].replace(",", "\t").replace(".", ","), BODY)
        + "\nSamples\t0\t0\t0\n"
    ),
    "fortran exponents": CLEAN.replace("0.125", "1.25D-01").replace("3.5", "0.35d+1"),
    "signs and bare points": CLEAN.replace(",0.", ",+.").replace("-", "−"),
    "no last input": CLEAN.replace("4.5", ""),
    "no last input or separator": CLEAN.replace(",4.5", ""),
    "header repeated": CLEAN.replace("0.10", HEADER + "0.10"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip of utf-16": gzip.compress(CLEAN.encode("utf-16")),
    "iso times": timed(*(f"2025-01-31T12:00:00.{ms:03}Z" for ms in (0, 50, 100, 150))),
    "clock past midnight": timed("23:59:58", "23:59:59", "00:00:00", "00:00:01"),
    "minutes past the hour": timed("59:59.0", "59:59.5", "00:00.0", "00:00.5"),
    "day first": timed("01.02.2025 23:59:58", "01.02.2025 23:59:59", "02.02.2025 00:00:00", "02.02.2025 00:00:01"),
    "month first": timed("1/2/2025 11:58 PM", "1/2/2025 11:59 PM", "1/3/2025 12:00 AM", "1/3/2025 12:01 AM"),
    "matlab dates": timed(*(f"31-Jan-2025 12:00:0{second}" for second in range(4))),
    "matlab durations": timed("0 sec", "0.05 sec", "0.1 sec", "0.15 sec"),
    "pandas durations": timed(*(f"0 days 00:00:00.{ms:03}" for ms in (0, 50, 100, 150))),
}


@pytest.mark.parametrize("block", [7, 2**21])
@pytest.mark.parametrize("kind", RESAVED)
def test_a_resaved_log_gives_the_same_transitions(kind, block, save, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", block)
    log = read(save(RESAVED[kind]))
    assert (log.z, log.x_next, log.breaks, len(log.last)) == (Z, X_NEXT, {}, 1)


REFUSED = {
    "": "is empty",
    HEADER: "no rows of numbers",
    BODY: "columns = [...]",
    CLEAN.replace("speed", "sped"): "line 1: there is no column 'speed' (did you mean 'sped'?)",
    CLEAN.replace("time", "angle"): "columns 1 ('angle') and 2 ('angle') could both be 'angle'",
    CLEAN.replace("time,angle", "angle [deg],Angle [rad]"): "could both be 'angle'",
    CLEAN.replace("time", "angle_next"): "no column 'speed_next'",
    CLEAN.replace("0.75", "inf"): "line 4, column 'speed': 'inf' is not a finite number",
    CLEAN.replace("0.75", "1e999"): "line 4, column 'speed': '1e999' is not a finite number",
    CLEAN.replace("0.75", "0.7 5"): "line 4, column 'speed': '0.7 5' is not a number",
    CLEAN.replace("0.75", "1_0"): "'1_0' is not a number",
    HEADER + "0,(0.1),(0.25),(1.5)\n" + BODY: "line 2, column 'angle': '(0.1)' may be a spreadsheet's negative",
    HEADER + "0,over,over,over\n" + BODY: "line 2, column 'angle': 'over' is not a number",
    each_line(lambda i, line: line + "," + {1: '"', 2: '"a\nb"'}.get(i, "note")): "line 2: a quote opens a cell",
    CLEAN.replace("0.10", "noon"): "line 4, column 'time': 'noon' is not a time",
    CLEAN.replace("0.10", "1e999"): "not a finite time",
    CLEAN.replace(".", ","): "line 2: it has 8 cells and the header has 4",
    CLEAN.replace("0.2,", ""): "row 3: it has fewer cells than the header",
    CLEAN.replace(",", ";").replace("0.75", "0,75"): "line 4, column 'speed': '0,75' does not have the decimal mark",
    CLEAN.replace(",", ";").replace("0.75", "1,750"): "line 4, column 'speed': '1,750' could be 1.750 or 1750",
    CLEAN.replace("0.10", "time,speed,angle,torque\n0.10"): "line 4, column 'angle': 'speed' is not a number",
    "a (b,c),angle,speed,torque,d\n" + BODY.replace("\n", ",1\n"): "the rows have 5 cells and the header has 6",
    each_line(lambda i, line: line + (',"' if i in (2, 3) else ",note")): "line 3: a quote opens a cell",
    HEADER + re.sub(r",[^,]*\n", ",\n", BODY): "no number in the column 'torque'",
    "angle [rad],speed,torque,angle_next [deg],speed_next\n1,2,3,4,5\n": "differ in their unit",
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.items(), ids=REFUSED.values())
def test_an_unusable_log_is_refused_with_its_cause(text, cause, save):
    message = refusal(read, save(text))
    assert cause in message and "log.csv: " in message


@pytest.mark.parametrize("block", [1, 7, 30, 2**21])
def test_a_stray_quote_before_a_quoted_line_break_is_refused_wherever_the_text_is_cut(block, save, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", block)
    text = each_line(lambda i, line: line + "," + {1: '"', 2: '"a\nb"'}.get(i, "note"))
    first_piece = "#" * 512 + "\n"  # It is read whole, whatever the size of a block.
    assert "line 3: a quote opens a cell" in refusal(read, save(first_piece + text))


@pytest.mark.parametrize(("mark", "other"), [".,", ",."])
def test_a_mark_that_could_group_thousands_needs_the_option(mark, other, save):
    path = save(f"angle;speed;torque\n1{mark}234;2;3\n4;5{mark}678;6\n")
    assert f"line 2: '1{mark}234' could be 1.234 or 1234" in refusal(read, path)
    assert read(path, decimal=mark).z == [[1.234, 2, 3]]
    assert read(path, decimal=other).z == [[1234, 2, 3]]


def test_a_late_cell_settles_the_decimal_mark(save):
    log = read(save("angle;speed;torque\n1,234;2;3\n" + "1;2;3\n" * 20_000 + "0,5;2;3\n"))
    assert (log.z[0][0], log.x_next[-1][0]) == (1.234, 0.5)


def test_grouped_digits_are_read_where_they_are_unambiguous(save):
    assert read(save("angle;speed;torque\n1.234,5;1 234,5;-1'234'567\n0;0;0\n")).z == [[1234.5, 1234.5, -1234567]]


def test_one_column_with_decimal_commas(save):
    assert read(save("x\n0,5\n0,25\n"), (["x"], [])).x_next == [[0.25]]


def test_a_code_page_that_matters_is_matched_or_named(save):
    assert read(save("côté,u\n1,2\n3,4\n".encode("cp1252")), (["côté"], ["u"])).z == [[1, 2]]
    path, names = save("угол,u\n1,2\n3,4\n".encode("cp1251")), (["угол"], ["u"])
    assert "encoding =" in refusal(read, path, names)
    assert read(path, names, encoding="cp1251").z == [[1, 2]]
    assert "unknown" in refusal(read, path, names, encoding="zlib")


def test_exact_names_come_before_loose_ones(save):
    assert read(save("v,V,u\n1,2,3\n4,5,6\n"), (["V", "v"], ["u"])).z == [[2, 1, 3]]
    assert read(save("x(2),x(1),U_1\n1,2,3\n4,5,6\n"), (["x1", "x2"], ["u1"])).z == [[2, 1, 3]]
    assert "could be 'Va' or 'vA'" in refusal(read, save("va,u\n1,2\n4,5\n"), (["Va", "vA"], ["u"]))


def test_columns_names_a_log_without_a_header(save):
    columns = HEADER.strip().split(",")
    for text in (BODY, "t,q,dq,u\n" + BODY, BODY.replace(",", " ").replace(".", ","), CLEAN):
        assert read(save(text), columns=columns).z == Z
    for header in ("time,speed,q,u\n", "time,speed,angle,torque\n", "x-axis,1,2,3\n", "0,1,2,3\ns,V,V,V\n"):
        assert read(save(header + BODY), columns=columns).z == Z
    assert "list every column" in refusal(read, save(BODY), columns=columns[1:])


def test_rows_are_numbered_as_in_an_editor(save):
    assert read(save("Title\n\n" + RESAVED["a remark over two lines"].replace("0.10", "\n0.10"))).rows == [4, 5, 8]


def test_a_last_line_that_was_cut_off_is_not_trusted(save):
    log = read(save(CLEAN[: CLEAN.index("-0.001") + 4]))
    assert (log.x_next, log.breaks) == (X_NEXT[:2], {"missing value": 1})


def test_damaged_and_foreign_files_are_named(save):
    assert "gzip" in refusal(read, save(gzip.compress(CLEAN.encode())[:-12]))
    assert "utf-16" in refusal(read, save(CLEAN.encode("utf-16")[:-1]))
    assert "not a table of text" in refusal(read, save(bytes(range(256))))
    assert "old .xls" in refusal(read, save(b"\xd0\xcf\x11\xe0" + bytes(100), "log.xls"))


@pytest.mark.parametrize("exponent", ["e", "D"])
def test_numbers_are_rounded_correctly(exponent, save):
    rng = np.random.default_rng(0)
    words = ["9007199254740993e0", "2.2250738585072011e-308", "4.9e-324"]
    for x in rng.uniform(1, 2, 200):  # Just either side of the midpoint between two doubles.
        middle = (Fraction(x) + Fraction(np.nextafter(x, 2))) / 2
        words.append(f"{middle * 10**60 + int(rng.choice([-1, 1]))}e-60")
    log = read(save("x\n0\n" + "\n".join(words).replace("e", exponent)), (["x"], []))
    assert log.x_next == [[float(Fraction(word))] for word in words]


@pytest.mark.parametrize("row", ["a,{0},{0},1,2", "#\na,{0},{0},1,2", "a,2025-01-31 00:00:00.{0:06},{0},1,2"])
def test_a_plain_log_streams_through_arrow_and_reports_progress(row, save, monkeypatch):
    monkeypatch.setattr(stream, "BLOCK_BYTES", 2**14)
    monkeypatch.delattr(delimited.RecordReader, "rows")
    path = save("run," + HEADER + "".join(row.format(i) + "\r\n" for i in range(5_000)))
    steps = []
    chunks = list(read_transitions(sources([path])[0], *NAMES, progress=steps.append))
    assert np.hstack([chunk.z[0] for chunk in chunks]).tolist() == list(range(4_999))
    assert len(chunks) > 3 and len(steps) > 3 and sum(steps) == path.stat().st_size


CELLS = [
    "1",
    "-2.5",
    "3,5",
    "1e3",
    "1D2",
    " 4 ",
    '"5"',
    "",
    "NaN",
    "inf",
    "x",
    "#",
    '"a\nb"',
    '"',
    "+.5",
    "1,000",
    "0x1",
]


@pytest.mark.study
@seeded(200)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS[:2] * 12 + CELLS), min_size=3, max_size=6), max_size=6),
    header=st.sampled_from(["n;angle;speed;torque", "time;angle;speed;torque", "run;angle;speed;torque;note"]),
    delimiter=st.sampled_from(";,\t "),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    block=st.integers(1, 40),
)
def test_neither_arrow_nor_the_block_size_changes_the_result(rows, header, delimiter, end, block, save):
    lines = ["#" * 500, header, *(f"{i};0.5;0.5;0.5;0"[: 15 if "note" in header else 13] for i in range(2))]
    path = save(end.join([*lines, *map(";".join, rows), ""]).replace(";", delimiter))

    def outcome():
        try:
            return read(path)
        except InputError:
            return None

    usual = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stream, "BLOCK_BYTES", block)
        assert outcome() == usual
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited._PlainBlocks, "read", lambda *_: None)
        assert outcome() == usual


def test_columns_may_leave_settings_beside_the_data_unnamed(save):
    settings = ["Record Length,4", "Sample Interval,0.05", "Source,CH1", ","]
    left, right = (each_line(lambda i, line, s=s: s.format(settings[i], line), BODY) for s in ("{},,{}", "{1},,{0}"))
    columns = HEADER.strip().split(",")
    assert read(save(left), columns=["", "", "", *columns]).z == read(save(right), columns=columns).z == Z
    assert "no row names the columns" in refusal(read, save(left))


def test_a_stated_header_row_wins(save):
    path = save("time,speed,angle,torque\n9,9,9,9\n" + CLEAN)
    assert read(path, header_row=3).z == Z
    assert read(save("0,1,2,3\n" + BODY), header_row=1, columns=HEADER.strip().split(",")).z == Z
    assert read(save("t,1,2\n0,3,4\n1,5,6\n"), (["1"], ["2"]), header_row=1).z == [[3, 4]]
    assert "line 2: there is no column" in refusal(read, save(CLEAN), header_row=2)
    assert "has no names" in refusal(read, save(CLEAN), header_row=9)
    assert "columns = [...]" in refusal(read, save(CLEAN), header_row=0)


@pytest.mark.parametrize("error", ["#DIV/0!", "#NAME?", "#WERT!"])
def test_a_spreadsheets_error_is_a_missing_value_and_no_comment(error, save):
    assert read(save(f"x,u\n1,1\n2,1\n{error},1\n4,1\n"), (["x"], ["u"])).breaks == {"missing value": 1}


def test_files_that_each_hold_some_of_the_signals_are_named_as_such(save):
    parts = save("t,angle,speed\n0,1,2\n1,2,3\n", "a.csv"), save("t,torque\n0,1\n1,2\n", "b.csv")
    message = refusal(list, read_transitions(sources(parts)[0], *NAMES))
    assert "a.csv: it lacks 'torque', which" in message and "b.csv has" in message
    assert "no column 'torque'" in refusal(list, read_transitions(sources([parts[0], save(CLEAN)])[0], *NAMES))
