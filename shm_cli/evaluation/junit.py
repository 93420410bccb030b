"""Verdicts as JUnit XML, which CI systems display."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from shm_cli.core.messages import printable
from shm_cli.evaluation.gate import Verdict
from shm_cli.files.atomic import write_bytes


def write_junit(path: Path, verdicts: Sequence[Verdict]) -> None:
    """A test case a result: an error if it did not run, a failure if the gate complains."""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name="shm compare")
    for verdict in verdicts:
        row, complaint = verdict
        # XML cannot hold the control characters that a file name can.
        picture, name = printable(str(row["picture"])), printable(verdict.case)
        case = SubElement(suite, "testcase", classname=picture, name=name)
        case.set("time", f"{row.get('seconds') or 0:.3f}")
        if message := printable(row["error"] or complaint or ""):
            SubElement(case, "error" if row["error"] else "failure", message=message).text = message
        else:
            SubElement(case, "system-out").text = f"{row['psnr_db']:.2f} dB"
    for element in (root, suite):
        element.set("tests", str(len(verdicts)))
        element.set("failures", str(len(suite.findall("*/failure"))))
        element.set("errors", str(len(suite.findall("*/error"))))
    indent(root)
    write_bytes(path, tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")
