"""`regd wait`: return once a country is in force."""

import argparse

from regd.bus.client import current_status
from regd.bus.status import Status
from regd.cli.output import add_json_option, print_json
from regd.cli.waiting import add_timeout_option, not_in_force, poll
from regd.errors import RegdError
from regd.rules.countries import parse_country


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("country", nargs="?", metavar="CC", help="default: the chosen country")
    add_timeout_option(parser, 30)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    country = None if arguments.country is None else parse_country(arguments.country)

    def has_arrived(status: Status) -> bool:
        if country in (None, status["requested"]) and status["in_force"]:
            return True
        is_shown = country and status["country"] == country and status["state"] != "pending"
        # Where it is not the chosen country, the daemon has compared the radios with another.
        return bool(is_shown and country != status["requested"] and not _wider_radios())

    status = poll(current_status, has_arrived, arguments.timeout)
    if arguments.json:
        print_json(status)
    if has_arrived(status):
        return 0
    if (
        country
        and country == status["country"] != status["requested"]
        and (wider := _wider_radios())
    ):
        remedy = f"Choose it with `regd set {country}`, which applies it to every radio."
        raise RegdError(f"{country} is not in force: {', '.join(wider)} may do more", remedy)
    if awaited := country or status["requested"]:
        raise not_in_force(awaited, status)
    raise RegdError(status["reason"], status["remedy"])


def _wider_radios() -> list[str]:
    """The radios that the kernel governs, and that exceed its global domain."""
    from regd.kernel.reader import read_once

    if not (found := read_once()):
        return []
    readout, domain = found[0], found[0].snapshot.domain
    governed = (radio for radio in readout.snapshot.radios if not radio.self_managed)
    return [radio.name for radio in governed if (c := readout.compare(radio, domain)) and c.excess]
