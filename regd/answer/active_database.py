"""The database that the daemon serves, and keeping it through a package update."""

from collections.abc import Mapping

from regd.answer.isolation import verify_in_child
from regd.answer.verified import AnswerCache, VerifiedAnswers, load_answers, trust_from
from regd.database import search
from regd.database.binary import parse_binary
from regd.database.model import Database
from regd.errors import DatabaseError
from regd.files import LIVE
from regd.kernel.set_reg import Answers
from regd.policy.settings import DatabaseSettings
from regd.rules.countries import CountryError, is_alpha2
from regd.rules.domain import Domain


class ActiveDatabase:
    """The last database that verified. It outlasts a broken update while its key is trusted."""

    def __init__(self, cache_path: str) -> None:
        self.verified: VerifiedAnswers | None = None
        self.error: DatabaseError | None = None  # what is wrong with the files on disk
        self.cache = AnswerCache(cache_path)
        self._parsed: Database | None = None

    @property
    def answers(self) -> Answers:
        return self.verified.answers if self.verified else {}

    @property
    def database(self) -> Database | None:
        """The very bytes that were verified, parsed."""
        if self.verified and self._parsed is None:
            self._parsed = parse_binary(self.verified.files.data, self.verified.files.path)
        return self._parsed

    @property
    def domains(self) -> Mapping[str, Domain]:
        return self.database.domains if self.database else {}

    @property
    def kernel_could_load(self) -> bool:
        return bool(
            self.verified and not self.error and search.is_firmware(self.verified.files.path)
        )

    def refresh(self, settings: DatabaseSettings) -> bool:
        """Read the files again, and tell whether what is served has changed."""
        before = self._identity()
        try:
            self.verified = load_answers(trust_from(settings), self.cache, verify_in_child)
            self.error = None
        except DatabaseError as error:
            self.error = error
            self._keep_if_still_trusted(settings)
        if self._identity() == before:
            return False
        self._parsed = None
        return True

    def _identity(self) -> object:
        return self.verified and self.verified.files.as_tuple()

    def _keep_if_still_trusted(self, settings: DatabaseSettings) -> None:
        """An update replaces one file at a time, so the last good pair stays while its key does."""
        if self.verified is None:
            return
        try:
            load_answers(trust_from(settings), self.cache, verify_in_child, self.verified.files)
        except DatabaseError as error:
            if error.kind != DatabaseError.UNREADABLE:  # a check that could not run proves nothing
                self.verified = None

    def why_withheld(self, country: str) -> str:
        if self.database is None:
            return self.error.message if self.error else "regd was starting"
        if not is_alpha2(country):
            return "that is not a country code"
        try:
            self.database.usable_domain(country)
        except CountryError as error:
            return str(error)
        return "the database arrived a moment too late"


def database_paths(settings: DatabaseSettings) -> list[str]:
    """Every file whose arrival or change could alter what is served. `*` is any name."""
    databases = search.database_candidates(settings.path)
    signatures = (search.signature_candidates(path, searched=False) for path in databases)
    keys = ([f"{folder}/*", *LIVE.list_directory(folder)] for folder in settings.key_dirs)
    return databases + [path for group in (*signatures, *keys) for path in group]
