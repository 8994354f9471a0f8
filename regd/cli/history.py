"""`regd history`: the hints and changes since the daemon started."""

import argparse
import time

from regd.bus.client import call_for_json
from regd.bus.status import HistoryItem
from regd.cli.output import add_json_option, print_json, print_wrapped


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    history: list[HistoryItem] = call_for_json("GetHistory")
    if arguments.json:
        print_json(history)
        return 0
    for entry in history:
        print_entry(entry)
    if not history:
        print("Nothing has happened since regd started.")
    return 0


def print_entry(entry: HistoryItem) -> None:
    when = time.strftime("%b %d %H:%M:%S", time.localtime(time.time() - entry["age_seconds"]))
    origin = entry["initiator"] if entry["kind"] == "hint" else entry["kind"]
    print_wrapped(entry["reason"], f"{when} {origin:<10} {entry['country'] or '':<2}  ", "dim")
