"""Users' text stays text in the table and in JUnit XML."""

from xml.etree import ElementTree

from hypothesis import example, given
from hypothesis import strategies as st

from certkit.report.console.table import GateRow, table_text
from certkit.report.pages.junit import Case, junit_text
from tests.seeded import seeded

TEXT = st.text(st.characters(exclude_categories=()), max_size=20)
AWKWARD = "<a b=\"'>&amp;]]>\x00\x08\x1b[2J\n\r\x85\u2028\udc80\ufffe\uffff"


@seeded(100)
@given(TEXT)
@example(AWKWARD)
def test_junit_is_well_formed_for_any_text(text):
    cases = [Case(text, text, kind, "refuted", [text, text], 0.5) for kind in (None, "failure", "error", "error")]
    suite = ElementTree.fromstring(junit_text(cases).encode()).find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("4", "1", "2")
    assert [case[0].tag for case in suite] == ["system-out", "failure", "error", "error"]


def test_junit_keeps_markup_as_text():
    name = "<b>\"é\" & 'ü'</b>"
    case = ElementTree.fromstring(junit_text([Case(name, name, None, "certified", [], 0)])).find(".//testcase")
    assert case.get("name") == case.findtext("system-out") == name


@seeded(100)
@given(TEXT)
@example(AWKWARD)
def test_no_text_adds_a_line_to_the_table(text):
    table = table_text([GateRow("error", "", "", "", text, [text])])
    assert len(table.splitlines()) == 3
    assert "\x1b" not in table
