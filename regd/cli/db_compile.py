"""`regd db compile`: turn a database into regulatory.db or regulatory.bin."""

import argparse
import os

from regd.cli.databases import file_name, read_database_bytes, write_output
from regd.cli.output import add_json_option, entries_text, print_json, print_wrapped, warn
from regd.database.compiler import compile_database
from regd.database.formats import read_source
from regd.database.model import Format
from regd.errors import UsageError
from regd.text import printable

_FORMATS = {".db": Format.V20, ".bin": Format.V19}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "text", type=file_name, metavar="TEXT", help="db.txt, or a binary database to convert"
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="FILE", help="its name ends in .db or .bin"
    )
    parser.add_argument(
        "--force",
        action="store_true",
        help="keep rules that the kernel would reject, and drop limits that are unknown "
        "or that the format cannot hold",
    )
    add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    output = printable(arguments.output)
    target = _FORMATS.get(os.path.splitext(arguments.output)[1].lower())
    if target is None:
        raise UsageError(
            f"the name {output} does not tell which format to write",
            "End it in .db for regulatory.db, or in .bin for CRDA's regulatory.bin.",
        )
    source = read_source(read_database_bytes(arguments.text), printable(arguments.text))
    compiled = compile_database(source, target, arguments.force)
    write_output(arguments.output, compiled.data, [arguments.text])
    for warning in compiled.warnings:
        warn(warning)
    countries, size_bytes = len(source.rules), len(compiled.data)
    if arguments.json:
        print_json(
            {
                "path": arguments.output,
                "format": target,
                "countries": countries,
                "size_bytes": size_bytes,
                "warnings": compiled.warnings,
            }
        )
    else:
        size = f"{entries_text(countries)}, {size_bytes} bytes"
        print_wrapped(f"{output}: {size}; sign it with `regd db sign`")
    return 0
