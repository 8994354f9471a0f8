"""`crda`: answers one request of the kernel's, named by $COUNTRY, and exits as CRDA did."""

import errno
import gc
import os
import sys

from regd.answer.verified import AnswerCache, Trust, VerifiedAnswers, load_answers, trust_from
from regd.database.search import find_database
from regd.errors import DatabaseError, RegdError
from regd.kernel.netlink import GenericSocket, KernelError
from regd.kernel.set_reg import Limit, choose_answer, send_answer
from regd.sources.config_files import ConfigFile, read_config_files, read_last_valid
from regd.text import printable, quoted

CACHE_PATH = "/run/regd-crda/verified"

_TOO_SHORT, _BAD_USAGE, _NO_NETLINK, _NO_DATABASE, _NO_RULES = 3, 234, 251, 254, 255
_V19_HEADER_BYTES = 20
# CRDA exits with 256 less libnl's number for the kernel's errno; that is 1 for the others.
_LIBNL_CODES = {
    errno.ENOMEM: 5,
    errno.EINVAL: 7,
    errno.ERANGE: 8,
    errno.EOPNOTSUPP: 10,
    errno.ENOENT: 12,
    errno.EBUSY: 25,
    errno.EACCES: 27,
    errno.EPERM: 28,
    errno.ENODEV: 31,
}
_REFUSALS = {
    errno.EINVAL: "the kernel is not waiting for it. Use `regd set` or `iw reg set` to ask",
    errno.EPERM: "that needs CAP_NET_ADMIN",
    errno.EOPNOTSUPP: "the kernel was built without CONFIG_CFG80211_CRDA_SUPPORT",
    errno.EALREADY: "it is already in force",
}


class _ExitError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


def main() -> int:
    gc.disable()  # a short run makes no garbage worth the time
    cache = AnswerCache(CACHE_PATH if os.geteuid() == 0 else None)
    try:
        country = _requested_country()
        trust, limit = _configured(cache)
        _answer(country, _load(trust, cache), limit)
    except _ExitError as failure:
        print(f"crda: {printable(str(failure))}", file=sys.stderr)
        return failure.status
    finally:
        cache.save()  # only now: the kernel has been waiting
        gc.freeze()  # or the interpreter collects as it exits, while udev's queue waits
    return 0


def _requested_country() -> str:
    if len(sys.argv) > 1:
        raise _ExitError(_BAD_USAGE, "takes no arguments; udev runs it with COUNTRY set")
    if "COUNTRY" not in os.environ:
        raise _ExitError(_BAD_USAGE, "COUNTRY is not set")
    value = os.environ["COUNTRY"]
    code = value[:2]
    if code != "00" and not (len(code) == 2 and all("A" <= letter <= "Z" for letter in code)):
        raise _ExitError(_BAD_USAGE, f"COUNTRY is {quoted(value)}, not two capitals or 00")
    return code


def _configured(cache: AnswerCache) -> tuple[Trust, Limit]:
    inputs = read_config_files(), read_last_valid()
    return cache.recall("configuration", inputs, lambda: _parse_config(*inputs))


def _load(trust: Trust, cache: AnswerCache) -> VerifiedAnswers:
    try:
        return load_answers(trust, cache)
    except DatabaseError as error:
        raise _ExitError(_database_status(error, trust[0]), str(error)) from None
    except ModuleNotFoundError as error:
        raise _ExitError(_NO_RULES, f"the Python module {error.name} is not installed") from None


def _parse_config(files: list[ConfigFile], last_valid: bytes | None) -> tuple[Trust, Limit]:
    from regd.sources.config import parse_config

    settings = parse_config(files, last_valid).settings
    # No hint follows this answer, so it must be right by itself.
    ceiling = settings.country if settings.country and settings.permits(settings.country) else "00"
    return trust_from(settings.database), (settings.permitted_countries, (ceiling,))


def _database_status(error: DatabaseError, path: str) -> int:
    if error.kind in (DatabaseError.MISSING, DatabaseError.UNREADABLE):
        return _NO_DATABASE
    try:
        return _TOO_SHORT if 0 < len(find_database(path).data) < _V19_HEADER_BYTES else _NO_RULES
    except RegdError:
        return _NO_RULES


def _answer(country: str, verified: VerifiedAnswers, limit: Limit) -> None:
    answer = choose_answer(verified.answers, country, limit)
    if answer is None:
        raise _ExitError(_NO_RULES, f"{verified.files.path} has no usable rules for {country}")
    try:
        socket = GenericSocket()
        socket.nl80211()
    except KernelError as error:
        raise _ExitError(_NO_NETLINK, error.message) from None
    if code := send_answer(socket, country, answer):
        cause = _REFUSALS.get(code, os.strerror(code))
        raise _ExitError(256 - _LIBNL_CODES.get(code, 1), f"cannot set {country}: {cause}")
