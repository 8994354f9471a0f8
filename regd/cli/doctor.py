"""`regd doctor`: what is wrong with this system, an image or a pasted text, and how to fix it."""

import argparse
import os
from collections import Counter

from regd.cli.databases import add_database_argument
from regd.cli.output import Colour, add_json_option, paint, print_json, print_table, print_wrapped
from regd.cli.pasted import add_from_option, nothing_found, open_paste
from regd.diagnose.doctor.examination import examine, reservations, summary, unchecked
from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.gather import gather
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.errors import RegdError, UsageError
from regd.files import LIVE, Root
from regd.text import printable

_COLOURS: dict[Severity, Colour] = {
    Severity.ERROR: "red",
    Severity.WARNING: "yellow",
    Severity.INFO: "dim",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    evidence = parser.add_mutually_exclusive_group()
    evidence.add_argument("--root", metavar="DIR", help="check the image in DIR, not this system")
    add_from_option(evidence)
    parser.add_argument("--country", metavar="CC", help="with --from: where the device is")
    add_database_argument(parser)
    parser.add_argument(
        "--hostapd",
        action="append",
        default=[],
        metavar="FILE",
        help="also check this hostapd configuration",
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    system = _gather(arguments)
    findings = examine(system)
    counts = Counter(finding.severity for finding in findings)
    if arguments.json:
        print_json([finding.to_json() for finding in findings])
    else:
        if system.pasted:
            print_wrapped(
                f"{'; '.join(system.pasted.found) or 'messages of a program'}.", "Found: ", "bold"
            )
            print()
        for finding in findings:
            _print_finding(finding)
        graver = [severity for severity in (Severity.ERROR, Severity.WARNING) if counts[severity]]
        if graver:
            print(", ".join(f"{counts[s]} {s}{'s' * (counts[s] > 1)}" for s in graver) + ".")
        else:
            _print_verdict(system, findings)
    return 1 if counts[Severity.ERROR] else 0


def _gather(arguments: argparse.Namespace) -> SystemSnapshot:
    if arguments.source is None:
        if arguments.country is not None or arguments.db is not None:
            raise UsageError("--country and --db are for --from", "Add --from FILE.")
        return gather(_root(arguments.root), arguments.hostapd)
    if arguments.hostapd:
        raise UsageError("--hostapd cannot be used with --from", "Use it with --root, or alone.")
    from regd.diagnose.evidence.pasted.reading import snapshot_of

    system = snapshot_of(*open_paste(arguments))
    assert system.pasted is not None
    if not system.pasted.found and all(each.id is Id.NOT_CHECKED for each in examine(system)):
        raise nothing_found(arguments.source)
    return system


def _print_verdict(system: SystemSnapshot, findings: list[Finding]) -> None:
    if doubts := reservations(system, findings):
        print_wrapped(f"No error or warning, but {'; '.join(doubts)}.")
    else:
        print(paint("All clear.", "green"))
    print_table([*summary(system).items(), ("not checked", unchecked(system))], "  ")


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
