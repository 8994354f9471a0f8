"""The country in the files that distributions used to run as shell scripts. They are only read."""

import re

from regd.errors import RegdError
from regd.files import LIVE, Root
from regd.policy.candidate import Candidate
from regd.rules.countries import parse_country
from regd.text import quoted

_VARIABLES = {
    "/etc/default/crda": "REGDOMAIN",
    "/etc/conf.d/wireless-regdom": "WIRELESS_REGDOM",
    "/etc/sysconfig/regdomain": "COUNTRY",
    "/etc/iw-regdomain": "COUNTRY",
}
LEGACY_FILES = tuple(_VARIABLES)
_LIMIT_BYTES = 64 * 1024

# One whole line. Word processors turn quotes into the curly kinds.
_ASSIGNMENT = re.compile(
    r"""(?:export\s+)? (?P<name>[a-z_]\w*) \s*+ = \s*+
    (?: "(?P<double>[^"]*+)"
      | '(?P<single>[^']*+)'
      | [\u2018\u201c\u201e] (?P<curly>[^\u2019\u201c\u201d]*+) [\u2019\u201c\u201d]
      | (?P<bare>[^\s"'\#;&|<>()\\]*+)
    ) \s*+ (?:; \s*+ (?:export \s+ \w+)?)? \s*+ (?:\#.*)?""",
    re.IGNORECASE | re.VERBOSE,
)
_EXPORT = re.compile(r"export(?:\s+\w+)+\s*(?:#.*)?", re.IGNORECASE)
_EXPANSION = re.compile(r"[$`]")


def read_legacy_files(root: Root = LIVE) -> dict[str, Candidate]:
    """What each of the files that exist says, by path, in the order of their rank."""
    candidates = {}
    for path, variable in _VARIABLES.items():
        try:
            text = root.read_text(path, _LIMIT_BYTES)
            if text is not None:
                candidates[path] = _candidate_of(text, path, variable)
        except RegdError as error:
            candidates[path] = Candidate.from_fault(error)
    return candidates


def _candidate_of(text: str, path: str, variable: str) -> Candidate:
    assignments = _assignments(text, path, variable)
    if variable not in assignments:
        return _without_variable(assignments, path, variable)
    line_number, value = assignments[variable]
    if not value:
        return Candidate(None, f"{variable} is empty in {path}")
    if _EXPANSION.search(value):
        raise _needs_shell(path, line_number, value, variable)
    try:
        return Candidate(parse_country(value), f"{variable} in {path}")
    except RegdError as error:
        raise RegdError(f"{path}, line {line_number}: {error.message}", error.remedy) from None


def _assignments(text: str, path: str, variable: str) -> dict[str, tuple[int, str]]:
    """Each variable's last line and value.

    Any other statement spoils the whole file: it may be the `if` around the assignment.
    """
    assignments = {}
    for line_number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#") or _EXPORT.fullmatch(line):
            continue
        match = _ASSIGNMENT.fullmatch(line)
        if not match:
            raise _needs_shell(path, line_number, line, variable)
        value = match["double"] or match["single"] or match["curly"] or match["bare"] or ""
        assignments[match["name"].upper()] = (line_number, value.strip())
    return assignments


def _without_variable(
    assignments: dict[str, tuple[int, str]], path: str, variable: str
) -> Candidate:
    for name, (line_number, value) in assignments.items():
        if value and name in _VARIABLES.values():
            raise RegdError(
                f"{path}, line {line_number}: {name} belongs to another distribution's file",
                f"Name it {variable}.",
            )
    return Candidate(None, f"{path} does not set {variable}")


def _needs_shell(path: str, line_number: int, text: str, variable: str) -> RegdError:
    return RegdError(
        f"{path}, line {line_number}: {quoted(text)} is not a plain assignment, "
        "and regd runs no shell",
        f"Keep only comments and a line such as {variable}=DE.",
    )
