"""`regd doctor`: what is wrong with this system or an image, and how to fix it."""

import argparse
import os
from collections import Counter

from regd.cli.output import Colour, add_json_option, paint, print_json, print_table, print_wrapped
from regd.diagnose.doctor.examination import examine, summary
from regd.diagnose.doctor.finding import Finding, Severity
from regd.diagnose.evidence.gather import gather
from regd.errors import RegdError
from regd.files import LIVE, Root
from regd.text import printable

_COLOURS: dict[Severity, Colour] = {
    Severity.ERROR: "red",
    Severity.WARNING: "yellow",
    Severity.INFO: "dim",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--root", metavar="DIR", help="check the image in DIR, not this system")
    parser.add_argument(
        "--hostapd",
        action="append",
        default=[],
        metavar="FILE",
        help="also check this hostapd configuration",
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    system = gather(_root(arguments.root), arguments.hostapd)
    findings = examine(system)
    counts = Counter(finding.severity for finding in findings)
    if arguments.json:
        print_json([finding.to_json() for finding in findings])
    else:
        for finding in findings:
            _print_finding(finding)
        graver = [severity for severity in (Severity.ERROR, Severity.WARNING) if counts[severity]]
        if graver:
            print(", ".join(f"{counts[s]} {s}{'s' * (counts[s] > 1)}" for s in graver) + ".")
        else:
            print(paint("All clear.", "green"))
            print_table(list(summary(system).items()), "  ")
    return 1 if counts[Severity.ERROR] else 0


def _root(directory: str | None) -> Root:
    if directory is None:
        return LIVE
    # An empty name is an unset variable in a build script, not a wish to check the build machine.
    if not os.path.isdir(directory):
        raise RegdError(
            f'--root: "{printable(directory)}" is not a directory',
            "Name the directory where the image is unpacked or mounted.",
        )
    return Root(os.path.realpath(directory))


def _print_finding(finding: Finding) -> None:
    print(f"{paint(finding.severity, _COLOURS[finding.severity])}: {finding.id}")
    print_wrapped(finding.message, "  ")
    print_wrapped(finding.remedy, "  Remedy: ", "bold")
    print()
