"""The public interface as a set of lines, for comparison with that of a release.

It names no private module, so that it also runs on the code of an earlier release.
"""

import argparse
import ast
import contextlib
import io
import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

from regd.cli.main import build_parser, main
from support import handmade
from support.vendor_keys import make_identity

PROJECT = Path(__file__).resolve().parents[2]
RELEASED = PROJECT / "tests/released"
_TYPES = {bool: "boolean", int: "number", float: "number", str: "text"}


def released(part):
    paths = RELEASED.glob(f"*/{part}.txt")
    return {line for path in paths for line in path.read_text().splitlines()}


def json_shape(prefix, value):
    """A line for each key, and one for each type that it has. A country's code is any key."""
    if isinstance(value, dict):
        for key, item in value.items():
            path = f"{prefix}.{'*' if re.fullmatch('[A-Z0-9]{2}', key) else key}"
            yield path
            yield from json_shape(path, item)
    elif isinstance(value, list):
        for item in value:
            yield from json_shape(f"{prefix}[]", item)
    elif value is not None:
        yield f"{prefix}: {_TYPES[type(value)]}"


def offline_interface(folder, regdb):
    """`regdb` holds a signed regulatory.db."""
    return {
        *_commands(build_parser()),
        *_runs(folder, regdb),
        *_named_values(),
        *_bus_members(),
        *_configuration_keys(),
        *_entry_points(),
    }


def _commands(parser):
    yield f"command {parser.prog}"
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from _commands(subparser)
        for flag in action.option_strings:
            yield f"command {parser.prog} {flag}{'' if action.nargs == 0 else ' VALUE'}"


def _runs(folder, regdb):
    key, certificate = make_identity(folder)
    (folder / "small.db").write_bytes(handmade.v20({"DE": [handmade.BAND_2GHZ]}))
    (folder / "image").mkdir()
    places = {"DB": regdb / "regulatory.db", "KEY": key, "CERT": certificate}
    places |= {name: folder / name for name in ("small.db", "out.db", "out.svg", "image")}
    for line in (
        "channels --country DE --db DB --json",
        "channels --country 00 --band 5 --ap --db DB --json",
        "why 5260 --country DE --db DB --json",
        "why 5785 --width 160 --country US --db DB --json",
        "doctor --root image --json",
        "db show DB --country DE --json",
        "db verify DB --json",
        "db verify small.db --json",
        "db diff small.db DB --country DE --json",
        "db diff DB small.db --country DE --json",
        "db intersect DE US --db DB --json",
        "db compile small.db -o out.db --json",
        "db sign out.db --key KEY --cert CERT --json",
        "db plot DE --db DB -o out.svg",
        "db show image",
        "set",
        "nonsense",
    ):
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(io.StringIO()):
            status = main([str(places.get(word, word)) for word in line.split()])
        yield f"exit {status}: regd {line}"
        if line.endswith("--json"):
            name = " ".join(line.split()[: 1 + line.startswith("db")])
            yield from json_shape(f"json {name}", json.loads(printed.getvalue()))


def _source_nodes():
    for path in (PROJECT / "regd").rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text()))


def _named_values():
    """Each value of an enumeration, under the first of its kind; and the bus's errors."""
    for node in _source_nodes():
        match node:
            case ast.ClassDef(name=name, bases=bases, body=body) if (
                name == "DatabaseError" or "enum.StrEnum" in map(ast.unparse, bases)
            ):
                values = [each.value.value for each in body if isinstance(each, ast.Assign)]
                if not any(" " in value for value in values):  # those are for diagrams
                    yield from (f"value beside {values[0]}: {value}" for value in values)
            case ast.Call(ast.Name("named_error" | "_failing_as"), [ast.Constant(name), *_]):
                yield f"bus error {name}"
            case ast.Call(ast.Name("log"), keywords=keywords):
                for keyword in keywords:
                    yield f"journal REGD_{keyword.arg.upper()}"
                    if isinstance(keyword.value, ast.Constant):
                        yield f"journal REGD_{keyword.arg.upper()}={keyword.value.value}"


def _bus_members():
    interface = ElementTree.parse(PROJECT / "dbus/org.regd.Regulatory1.xml").find("interface")
    for member in interface:
        arguments = (" ".join(map(str, each.attrib.values())) for each in member)
        described = " ".join(member.attrib.values())
        yield f"bus {interface.get('name')} {member.tag} {described}({', '.join(arguments)})"


def _configuration_keys():
    """tests/sources/test_config.py shows that the shipped file has the real keys and defaults."""
    document = tomllib.loads(re.sub(r"(?m)^#(?=\S)", "", (PROJECT / "etc/regd.toml").read_text()))
    for key, value in document.items():
        for name, default in value.items() if isinstance(value, dict) else [("", value)]:
            yield f"configuration {key}{name and '.'}{name} = {json.dumps(default)}"


def _entry_points():
    """Installed launchers import these."""
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    for name, target in project["scripts"].items():
        module, function = target.split(":")
        script = f"import sys, {module}; sys.exit({module}.{function}())"
        done = subprocess.run(
            [sys.executable, "-c", script, "--nonsense"],
            cwd=PROJECT,
            capture_output=True,
            timeout=60,
        )
        yield f"entry point {name} = {target}, exit {done.returncode} on wrong usage"


def assert_only_additions(part, current):
    """With REGD_RECORD_RELEASE set, first write the record of that release."""
    if release := os.environ.get("REGD_RECORD_RELEASE"):
        (RELEASED / release).mkdir(parents=True, exist_ok=True)
        (RELEASED / release / f"{part}.txt").write_text("\n".join(sorted(current)) + "\n")
    recorded = released(part)
    assert len(recorded) > 100
    assert sorted(recorded - current) == []
