"""`regd db plot`: draw countries' channels side by side."""

import argparse

from regd.cli.databases import add_database_argument, entry_codes, open_database, write_output
from regd.cli.radio_options import add_bands_option
from regd.diagnose.plot import MOST_COUNTRIES, plot
from regd.errors import UsageError
from regd.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("countries", nargs="+", metavar="CC", help="the countries")
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="an .svg file")
    add_database_argument(parser)
    add_bands_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if not arguments.output.lower().endswith(".svg"):
        raise UsageError(f"{printable(arguments.output)} does not end in .svg", "The plot is SVG.")
    database = open_database(arguments.db)
    codes = entry_codes(arguments.countries, database)
    if len(codes) > MOST_COUNTRIES:
        raise UsageError(f"a plot holds at most {MOST_COUNTRIES} countries")
    chart = plot([database.usable_domain(code) for code in codes], arguments.band)
    write_output(arguments.output, chart.encode(), [arguments.db] if arguments.db else [])
    return 0
