"""`regd aps`: the country elements in the kernel's scan results."""

import argparse

from regd.bus.client import current_status
from regd.bus.status import Status
from regd.cli.databases import add_database_argument, open_database
from regd.cli.output import add_json_option, print_json, print_wrapped, warn
from regd.database.model import Database
from regd.diagnose.ap.neighbours import AccessPoint, Concern, examine, powers_text
from regd.errors import DatabaseError, RegdError
from regd.kernel.netlink import GenericSocket, KernelError
from regd.kernel.scan import Bss, ScanInterface, scan, scan_results, scanning_interfaces
from regd.rules.country_element import SSID_ID, CountryElement, Setting, find_element
from regd.rules.domain import mhz_text
from regd.text import printable

_SETTING_TEXTS = {
    Setting.ANY: "",
    Setting.INDOOR: ", indoors",
    Setting.OUTDOOR: ", outdoors",
    Setting.NON_COUNTRY: ", marked as no country",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scan", action="store_true", help="scan first; needs root")
    add_database_argument(parser)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    heard = _listen(arguments.scan)
    database = _database(arguments.db)
    ours = _our_countries(current_status())
    access_points = [examine(bss, database, ours) for bss in heard]
    if arguments.json:
        print_json([access_point.to_json() for access_point in access_points])
    elif access_points:
        print_report(access_points)
    elif arguments.scan:
        print("No access point was heard.")
    else:
        print("The kernel has no scan results from the last 30 s. Run `regd aps --scan`.")
    return 0


def _listen(scan_first: bool) -> list[Bss]:
    """Every AP once, from the radio that hears it best; the connected one, then the strongest."""
    socket = GenericSocket()
    try:
        interfaces = scanning_interfaces(socket)
        if not interfaces:
            raise RegdError("there is no Wi-Fi interface here", "Load the radio's driver.")
        heard: list[Bss] = []
        failures: list[KernelError] = []
        for interface in interfaces:
            if scan_first:
                failures += _scan(socket, interface)
            # At once, since results expire while the next radio scans.
            heard += scan_results(socket, interface)
    finally:
        socket.close()
    if len(failures) == len(interfaces):
        raise failures[0]
    for failure in failures:
        warn(failure.message)
    best: dict[tuple[str, int, bytes | None], Bss] = {}
    for bss in sorted(heard, key=lambda b: (not b.associated, -(b.signal_mbm or -10_000), b.bssid)):
        best.setdefault((bss.bssid, bss.freq_khz, find_element(bss.elements, SSID_ID)), bss)
    return list(best.values())


def _scan(socket: GenericSocket, interface: ScanInterface) -> list[KernelError]:
    try:
        scan(socket, interface)
    except KernelError as error:
        return [error]
    return []


def _database(path: str | None) -> Database | None:
    try:
        return open_database(path)
    except DatabaseError as error:
        if path is not None:
            raise
        warn(f"claims are not checked: {error.message}")
        return None


def _our_countries(status: Status) -> list[str]:
    """The chosen country comes first, since the one in force may be this very AP's."""
    for codes in ([status["requested"]], status["intersection"], [status["country"]]):
        if countries := [code for code in codes if code and code.isalpha()]:
            return list(dict.fromkeys(countries))
    return []


def print_report(access_points: list[AccessPoint]) -> None:
    for access_point in access_points:
        _print_access_point(access_point)
        print()
    announcing = sum(access_point.element is not None for access_point in access_points)
    flagged = [access_point for access_point in access_points if access_point.concerns]
    print(f"{len(access_points)} heard, {announcing} with a country, {len(flagged)} flagged.")
    if any(kind is Concern.OTHER_COUNTRY for each in flagged for kind, _ in each.concerns):
        print_wrapped(
            "Connecting to an access point can give the kernel its country in place of ours. With "
            'country_ie = "intersect" in regd.toml, it can only narrow ours.'
        )


def _print_access_point(access_point: AccessPoint) -> None:
    bss, channel_id, element = access_point.bss, access_point.channel_id, access_point.element
    name = f'"{printable(access_point.ssid)}"' if any(access_point.ssid) else "(hidden)"
    print_wrapped(name, f"{bss.bssid}  ", "bold")
    facts = [channel_id.label if channel_id else f"{mhz_text(bss.freq_khz)} MHz"]
    if bss.signal_mbm is not None:
        facts.append(f"{bss.signal_mbm // 100} dBm")
    facts.append(f"{'connected on' if bss.associated else 'on'} {bss.interface}")
    print_wrapped(", ".join(facts), "  heard      ")
    print_wrapped(_announcement(element) if element else "no country", "  announces  ")
    if element and access_point.allowed and element.powers_dbm:
        print_wrapped(powers_text(access_point.allowed_powers_dbm) or "none", "  allowed    ")
    for _, message in access_point.concerns:
        print_wrapped(message, "  warning    ", "yellow")


def _announcement(element: CountryElement) -> str:
    lists = [powers_text(element.powers_dbm)]
    if classes := dict.fromkeys(str(triplet.operating_class) for triplet in element.operating):
        lists.append(f"operating class {', '.join(classes)}")
    listed = "; ".join(filter(None, lists))
    name = element.code if element.code.isalpha() else f'"{element.code}"'
    return f"{name}{_SETTING_TEXTS[element.setting]}{f': {listed}' if listed else ''}"
