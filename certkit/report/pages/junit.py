"""The gate's findings as JUnit XML, which CI servers show as test results."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from certkit.report.text import printable


class Case(NamedTuple):
    """One problem's test case.

    `kind` is None for a pass, "failure" where the answer is not yes, and "error" where there is no answer.
    """

    name: str
    title: str
    kind: str | None
    status: str
    remarks: Sequence[str]
    seconds: float
    details: Sequence[str] = ()


def junit_text(cases: Sequence[Case]) -> str:
    """One suite with a test case for each problem. `printable` escapes every character that XML forbids."""
    totals = {
        "name": "certkit",
        "tests": str(len(cases)),
        "failures": str(sum(case.kind == "failure" for case in cases)),
        "errors": str(sum(case.kind == "error" for case in cases)),
        "time": f"{sum(case.seconds for case in cases):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0")
    for case in cases:
        names = {"classname": "certkit", "name": printable(case.name), "time": f"{case.seconds:.3f}"}
        element = ElementTree.SubElement(suite, "testcase", names)
        remarks = [printable(line) for line in case.remarks]
        if case.kind:
            message = remarks[0] if remarks else case.status
            ElementTree.SubElement(element, case.kind, type=case.status, message=message).text = "\n".join(remarks)
        lines = [printable(case.title), *remarks, *map(printable, case.details)]
        ElementTree.SubElement(element, "system-out").text = "\n".join(filter(None, lines))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
