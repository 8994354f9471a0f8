"""The country of the system's time zone.

zone.tab gives each name one country. zone1970.tab and tzdata's links merge countries whose clocks
agree, so a name is looked up before any link is followed.
"""

import os
import re
from collections.abc import Iterable, Iterator

from regd.errors import RegdError
from regd.files import LIVE, Root
from regd.policy.candidate import Candidate
from regd.rules.countries import is_alpha2
from regd.text import printable, quoted

_LOCALTIME = "/etc/localtime"
_NAME_FILE = "/etc/timezone"
_ZONEINFO = "/usr/share/zoneinfo"
_ZONE_TAB = f"{_ZONEINFO}/zone.tab"
TIMEZONE_FILES = (_LOCALTIME, _NAME_FILE, _ZONE_TAB)

_LIMIT_BYTES = 1024 * 1024
_REMEDY = "Set the zone with `timedatectl set-timezone`."
_NAME_IN_PATH = re.compile(r".*/zoneinfo[^/]*/(.+)")
_ZONE_NAME = re.compile(r"[\w+-]{1,40}(?:/[\w+-]{1,40}){0,3}", re.ASCII)

# Offsets and clock rules, not places, though tzdata links some to a city (CET to Brussels).
_PLACELESS = re.compile(
    r"Etc/.*|(?:UTC|UCT|GMT)[+-]?\d*|Greenwich|Universal|Zulu|Factory|posixrules"
    r"|[CEMW]ET|[EHM]ST|EST5EDT|CST6CDT|MST7MDT|PST8PDT",
    re.IGNORECASE,
)

# Old names that zone.tab lacks and that tzdata links to a zone of another country.
_ALIASES_ABROAD = {
    "Africa/Asmera": "ER",
    "Africa/Timbuktu": "ML",
    "America/Coral_Harbour": "CA",
    "America/Virgin": "VI",
    "Antarctica/South_Pole": "AQ",
    "Atlantic/Jan_Mayen": "SJ",
    "Iceland": "IS",
    "Pacific/Johnston": "UM",
    "Pacific/Ponape": "FM",
    "Pacific/Truk": "FM",
    "Pacific/Yap": "FM",
}


def read_timezone(root: Root = LIVE) -> Candidate:
    """The zone's country. /etc/localtime sets the clock, so it outranks /etc/timezone."""
    try:
        if linked := _linked_names(_LOCALTIME, root):
            return _candidate_of_name(linked[0], root, others=linked[1:])
        if copy := root.read(_LOCALTIME, _LIMIT_BYTES):
            return _candidate_of_copy(copy, root)
        if written := _written_name(root):
            return _candidate_of_name(written, root)
    except RegdError as error:
        return Candidate.from_fault(error)
    return Candidate(None, "no time zone is set")


def _linked_names(path: str, root: Root) -> list[str]:
    """The zone names on the way from `path` to its file, nearest first."""
    try:
        trail = root.trail(path)
    except OSError as error:
        raise RegdError(f"cannot read {path}: {error.strerror}", _REMEDY) from None
    return [
        _plain_name(step)
        for step in trail
        if _NAME_IN_PATH.fullmatch(step) and not root.list_directory(step)
    ]


def _plain_name(text: str) -> str:
    match = _NAME_IN_PATH.fullmatch(text)
    return (match[1] if match else text).removeprefix("posix/").removeprefix("right/")


def _written_name(root: Root) -> str | None:
    for line in (root.read_text(_NAME_FILE, _LIMIT_BYTES) or "").split("\n"):
        if text := line.partition("#")[0].strip().strip("\"'"):
            name = _plain_name(text)
            if not _ZONE_NAME.fullmatch(name):
                raise RegdError(f"{_NAME_FILE}: {quoted(text)} is not a time zone", _REMEDY)
            return name
    return None


def _candidate_of_name(name: str, root: Root, others: Iterable[str] = ()) -> Candidate:
    shown = printable(name)
    if _PLACELESS.fullmatch(name):
        return Candidate(None, f"the time zone {shown} belongs to no country")
    countries = {
        zone.lower(): country for zone, country in (_ALIASES_ABROAD | _zone_tab(root)).items()
    }
    if name.lower() in countries:
        return Candidate(countries[name.lower()], f"the time zone is {shown}")
    for target in (*others, *_alias_targets(name, root)):
        if _PLACELESS.fullmatch(target):
            return Candidate(None, f"the time zone {shown} belongs to no country")
        if target.lower() in countries:
            detail = f"the time zone is {shown}, another name for {printable(target)}"
            return Candidate(countries[target.lower()], detail)
    raise RegdError(f"the time zone {quoted(name)} is not in {_ZONE_TAB}", _REMEDY)


def _alias_targets(name: str, root: Root) -> Iterator[str]:
    # An alias may be a hard link or a copy, or its file may be in a package that is not installed.
    for fields in _table(f"{_ZONEINFO}/tzdata.zi", root):
        if len(fields) == 3 and fields[0] == "L" and fields[2].lower() == name.lower():
            yield fields[1]
    yield from _linked_names(f"{_ZONEINFO}/{name}", root)


def _candidate_of_copy(copy: bytes, root: Root) -> Candidate:
    """A copied zone file holds no name: believe /etc/timezone if it fits, else find the twin."""
    if not copy.startswith(b"TZif"):
        raise RegdError(f"{_LOCALTIME} is not a time zone file", _REMEDY)
    written = _written_name(root)
    if written and _is_copy_of(written, copy, root):
        return _candidate_of_name(written, root)
    if _closing_rule(copy) == b"UTC0":
        return _candidate_of_name("UTC", root)
    twins = {
        zone: country for zone, country in _zone_tab(root).items() if _is_copy_of(zone, copy, root)
    }
    countries = sorted(set(twins.values()))
    if len(countries) == 1:
        return Candidate(countries[0], f"{_LOCALTIME} is a copy of {printable(min(twins))}")
    if countries:
        shared = f"{_LOCALTIME} is a copy of a zone that {', '.join(countries)} share"
        return Candidate(None, f"{shared}. {_REMEDY}")
    if written:
        # The copy may be older than the installed tzdata, or the zone files may be left out.
        installed = root.read(f"{_ZONEINFO}/{written}", _LIMIT_BYTES)
        if installed is None or _closing_rule(installed) == _closing_rule(copy):
            return _candidate_of_name(written, root)
    return Candidate(None, f"{_LOCALTIME} is a copy of no country's zone. {_REMEDY}")


def _is_copy_of(name: str, copy: bytes, root: Root) -> bool:
    for path in (f"{_ZONEINFO}/{name}", f"{_ZONEINFO}/right/{name}"):
        try:
            same_size = os.path.getsize(root.locate(path)) == len(copy)
        except OSError:
            continue
        if same_size and root.read(path, _LIMIT_BYTES) == copy:
            return True
    return False


def _closing_rule(zone_file: bytes) -> bytes:
    """The TZ string that ends a zone file and gives its present clock rules (RFC 8536)."""
    return zone_file.removesuffix(b"\n").rpartition(b"\n")[2]


def _zone_tab(root: Root) -> dict[str, str]:
    rows = _table(_ZONE_TAB, root)
    countries = {row[2]: row[0] for row in rows if len(row) >= 3 and is_alpha2(row[0])}
    if not countries:
        raise RegdError(f"{_ZONE_TAB} is missing or lists no zone", "Install tzdata.")
    return countries


def _table(path: str, root: Root) -> Iterator[list[str]]:
    lines = (root.read_text(path, _LIMIT_BYTES) or "").split("\n")
    return (line.split() for line in lines if not line.startswith("#"))
