"""`regd status`: the country, who set it, and what each source says."""

import argparse

from regd.bus.client import current_status
from regd.bus.status import DatabaseStatus, InterfaceStatus, RadioStatus, Status
from regd.cli.output import Colour, add_json_option, print_json, print_table, print_wrapped
from regd.errors import RegdError
from regd.policy.cell import CellStatus
from regd.rules.domain import Domain, mhz_text

_LABEL_COLUMNS = 11


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    status = current_status()
    sides = _intersected_domains(status)
    if arguments.json:
        print_json(status | {"taken_away": _taken_away(sides)})
    else:
        _print_status(status)
        _print_losses(sides)
    return 0


def _intersected_domains(status: Status) -> list[Domain]:
    if len(status["intersection"]) < 2:
        return []
    from regd.cli.databases import open_database

    try:
        database = open_database(status["database"]["path"] if status["database"] else None)
        return [database.domain(code) for code in status["intersection"]]
    except RegdError:
        return []  # an extra; what is wrong with the database has a line of its own


def _taken_away(sides: list[Domain]) -> dict[str, str]:
    if not sides:
        return {}
    from regd.diagnose.losses import what_each_side_removed

    return what_each_side_removed(sides)


def _print_losses(sides: list[Domain]) -> None:
    if not sides:
        return
    from regd.diagnose.losses import losses_by_band

    if rows := losses_by_band(sides):
        print("\nThe intersection allows only what every country in it allows.")
        print_table([("CC", "BAND", "REMOVES"), *rows])


def _line(label: str, text: str, colour: Colour = "bold") -> None:
    print_wrapped(text, label.ljust(_LABEL_COLUMNS), colour)


def _print_status(status: Status) -> None:
    _print_country(status)
    if status["database"]:
        _print_database(status["database"])
    if status["cell"] and status["cell"]["state"] != "off":
        _line("Cell", _describe_cell(status["cell"]))
    for number, radio in enumerate(status["radios"]):
        _line(
            "" if number else "Radios",
            f"{radio['phy']}: {_describe_radio(radio)}{_describe_limits(radio)}",
        )
        for interface in radio["interfaces"]:
            if interface["freq_khz"] or interface["problem"]:
                print_wrapped(_describe_interface(interface), " " * (_LABEL_COLUMNS + 2))
    if status["deferred"] and status["deferred"] not in status["reason"]:
        _line("Deferred", status["deferred"], "yellow")
    for problem in status["problems"]:
        _line("Problem", problem, "red")
    if status["sources"]:
        print()
        rows = [
            (s["name"], s["country"] or "-", s["verdict"], s["detail"]) for s in status["sources"]
        ]
        print_table([("SOURCE", "CC", "VERDICT", "DETAIL"), *rows])


def _print_country(status: Status) -> None:
    country = status["country"] or "none"
    if status["country"] == "00":
        country += " (the world domain)"
    elif status["intersection"]:
        country += f" (the intersection of {' and '.join(status['intersection'])})"
    if status["dfs_region"] != "unset":
        country += f", DFS region {status['dfs_region']}"
    _line("Country", country)
    _line("Set by", f"{status['initiator']}: {status['explanation']}")
    if status["in_force"] and not status["remedy"]:
        _line("Requested", f"{status['requested']}, by {status['source']}: in force")
        return
    reason = status["reason"].replace(status["explanation"], "as above")
    if status["requested"]:
        reason = f"{status['requested']}, by {status['source']}: {status['state']}, {reason}"
    _line("Requested", reason, "yellow" if status["requested"] else "bold")
    if status["remedy"]:
        _line("", status["remedy"])


def _print_database(database: DatabaseStatus) -> None:
    if database["path"]:
        signed = f"signed by {database['signer']}" if database["signer"] else "unsigned"
        _line("Database", f"{database['path']}, {signed}, {database['countries']} entries")
    if database["error"]:
        lead = "this is the last good one" if database["path"] else "none in use"
        text = f"{lead}: {database['error']}. {database['remedy']}"
        _line("" if database["path"] else "Database", text, "red")


def _describe_cell(cell: CellStatus) -> str:
    if cell["network"] is None:
        return cell["state"]
    country = cell["country"] or "no country"
    return f"network {cell['network']}, {country}, for {cell['age_seconds']} s: {cell['state']}"


def _describe_radio(radio: RadioStatus) -> str:
    if radio["self_managed"]:
        return f"self-managed; its firmware decides, and reports {radio['country'] or 'none'}"
    if radio["skipped"]:
        return "skipped by cell-base hints, so it keeps its old channels"
    if radio["country"] == "99":
        return "limited by its driver's own rules (99) as well"
    if radio["country"]:
        return f"has a domain of its own, {radio['country']}, from its driver"
    return "follows the country"


def _describe_limits(radio: RadioStatus) -> str:
    if radio["limits"] in (None, "same"):
        return ""
    return f"; {'WIDER' if radio['limits'] == 'wider' else 'narrower'} than the chosen country"


def _describe_interface(interface: InterfaceStatus) -> str:
    text = f"{interface['name']}, {interface['type']}"
    if interface["freq_khz"]:
        text += f", {mhz_text(interface['freq_khz'])} MHz, {interface['width_mhz']} MHz wide"
    if interface["power_dbm"] is not None:
        text += f", {interface['power_dbm']} dBm"
    return f"{text}: {interface['problem']}" if interface["problem"] else text
