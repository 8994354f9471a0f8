"""`regd monitor`: hints and changes as they happen."""

import argparse
import json
import sys
from typing import Any

from regd.bus.client import call, follow
from regd.bus.report import entry_json
from regd.cli.history import print_entry
from regd.cli.output import add_json_option, warn
from regd.hints.events import HistoryEntry, Kind
from regd.hints.transitions import Initiator, Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    def on_hint(fields: tuple[Any, ...]) -> None:
        kind, initiator, country, radio, outcome, reason = fields
        origin = Initiator(initiator), country or None, radio or None
        entry = entry_json(HistoryEntry(0, Kind(kind), Outcome(outcome), reason, *origin), 0)
        if arguments.json:
            print(json.dumps(entry))  # one object on each line
        else:
            print_entry(entry)
        sys.stdout.flush()

    def on_owner(running: bool) -> None:
        if running:
            print("regd: listening; stop with Ctrl-C", file=sys.stderr)
        else:
            warn("the daemon has stopped; waiting for it to return")

    call("GetStatus")  # fails with the reason if there is no daemon
    follow(on_hint, on_owner)
    return 0
