"""The sources that are files of other programs: the legacy files and the time zone."""

from regd.policy.candidate import Candidate
from regd.policy.selection import Source
from regd.policy.settings import Settings
from regd.sources.legacy_files import LEGACY_FILES, read_legacy_files
from regd.sources.timezone import TIMEZONE_FILES, read_timezone


def source_paths(settings: Settings) -> list[str]:
    return [*LEGACY_FILES, *(TIMEZONE_FILES if settings.follow_timezone else ())]


def read_source_files(settings: Settings) -> tuple[tuple[Source, Candidate], ...]:
    legacy = list(read_legacy_files().values()) or [Candidate(None, "there is none")]
    zone = Candidate(None, "follow_timezone is false")
    if settings.follow_timezone:
        zone = read_timezone()
    return (*((Source.OLDER_FILE, old) for old in legacy), (Source.TIMEZONE, zone))
