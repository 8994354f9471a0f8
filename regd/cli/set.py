"""`regd set`: store the user's country, and check that it took effect."""

import argparse

from regd.bus.client import call, daemon_status
from regd.cli.output import add_json_option, print_json, print_wrapped, warn
from regd.cli.waiting import add_timeout_option, not_in_force, poll
from regd.errors import RegdError, UsageError
from regd.rules.countries import parse_country


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("country", nargs="?", metavar="CC", help="an ISO 3166 code, or 00")
    parser.add_argument(
        "--clear", action="store_true", help="leave the choice to the other sources"
    )
    parser.add_argument(
        "--force",
        action="store_true",
        help="if the kernel ignores the country, reset its state; "
        "that drops a driver's or an access point's country",
    )
    add_timeout_option(parser, 15)
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.clear == (arguments.country is not None):
        raise UsageError("give either a country or --clear", "For example: regd set DE")
    # As with the files, an empty value means that no country is set.
    country = parse_country(arguments.country) if (arguments.country or "").strip() else None
    if country:
        call("SetCountry", country)
    else:
        call("ClearCountry")
    if arguments.force:
        call("ResetIfBlocked")
    status = poll(daemon_status, lambda now: now["state"] != "pending", arguments.timeout)
    for problem in status["problems"]:
        warn(problem)
    for interface in (each for radio in status["radios"] for each in radio["interfaces"]):
        if interface["problem"]:
            warn(f"{interface['name']}: {interface['problem']}")
    if arguments.json:
        print_json(status)
    if country and not (status["in_force"] and status["requested"] == country):
        raise not_in_force(country, status)
    if status["state"] == "pending":
        raise RegdError(f"the user's country is cleared, but {status['reason']}", status["remedy"])
    if not arguments.json:
        outcome = ". ".join(filter(None, (status["reason"], country and status["remedy"])))
        print_wrapped(outcome if country else f"the user's country is cleared; {outcome}")
    return 0
