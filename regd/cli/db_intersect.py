"""`regd db intersect`: the rules that hold in all the named countries."""

import argparse

from regd.cli.databases import add_database_argument, entry_code, entry_codes, open_database
from regd.cli.output import add_json_option, print_json, warn
from regd.database.model import Database
from regd.database.text_writer import format_domains
from regd.errors import RegdError, UsageError
from regd.rules.domain import INTERSECTED, WORLD, DfsRegion, Domain, Flag
from regd.rules.spectrum import numbers_text
from regd.rules.strict_intersection import channels_left_off, common_domain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("countries", nargs="*", metavar="CC", help="the countries")
    parser.add_argument("--all", action="store_true", help="every entry but 00")
    add_database_argument(parser)
    parser.add_argument("--as", dest="code", metavar="CC", help="the result's code; default: 98")
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if bool(arguments.countries) == arguments.all:
        raise UsageError("name the countries, or pass --all", "Try `regd db intersect DE US JP`.")
    domains = _chosen_domains(open_database(arguments.db), arguments.countries)
    code = INTERSECTED if domains[1:] else domains[0].alpha2
    if arguments.code is not None:
        code = INTERSECTED if arguments.code == INTERSECTED else entry_code(arguments.code)
    common = common_domain(domains, code)
    if not common.rules:
        raise RegdError("these countries have no spectrum in common")
    if common.fault:
        warn(f"the kernel would reject the result: {common.fault}")
    has_radar = any(Flag.DFS in rule.flags for rule in common.rules)
    if has_radar and common.dfs_region is DfsRegion.UNSET:
        warn("no DFS region suits all these countries, so no AP can start on a DFS channel")
    if left_off := channels_left_off(common, domains):
        warn(
            "each country allows these channels, but under rules that do not line up, so the "
            f"result leaves them off: {numbers_text(left_off)}"
        )
    if arguments.json:
        print_json({common.alpha2: common.to_json()})
    else:
        print(format_domains([common]), end="")
    return 0


def _chosen_domains(database: Database, names: list[str]) -> list[Domain]:
    if names:
        return [database.usable_domain(code) for code in entry_codes(names, database)]
    domains = [domain for code, domain in database.domains.items() if code != WORLD]
    if not domains:
        raise RegdError("the database has no countries")
    for domain in domains:
        if domain.fault:
            warn(f"{domain.alpha2} is included, though the kernel would reject it: {domain.fault}")
    return domains
