"""Verifying in a short-lived child, so that the cryptography never stays in the daemon's memory."""

import gc
import marshal
import os
import signal
import warnings

from regd.answer.verified import Verification, verify_and_encode
from regd.database.search import DatabaseFiles, KeyFile
from regd.errors import DatabaseError

_TIME_LIMIT_SECONDS = 20  # inside the watchdog's period


def verify_in_child(files: DatabaseFiles, keys: list[KeyFile], unsigned: bool) -> Verification:
    """`verify_and_encode`, in a fork: a new interpreter would take too long on a slow board."""
    try:
        reply = _run_child(files, keys, unsigned)
        succeeded, result = marshal.loads(reply)
    except (OSError, EOFError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "the check was killed"
        raise DatabaseError(
            f"cannot verify {files.path}: {cause}",
            "Run `systemctl reload regd` to try again.",
            DatabaseError.UNREADABLE,
        ) from None
    if not succeeded:
        raise DatabaseError(*result)
    signer, answers = result
    return signer, answers


def _run_child(files: DatabaseFiles, keys: list[KeyFile], unsigned: bool) -> bytes:
    read_fd, write_fd = os.pipe()
    with open(read_fd, "rb") as reader:
        with open(write_fd, "wb") as writer, warnings.catch_warnings():
            # Python warns of forks beside threads. The child takes no lock that ours could hold.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
            if child == 0:
                try:
                    gc.disable()  # a finaliser could call into GLib, whose threads are not here
                    signal.alarm(_TIME_LIMIT_SECONDS)
                    writer.write(marshal.dumps(_verify(files, keys, unsigned)))
                    writer.flush()
                finally:
                    os._exit(0)
        reply = reader.read()
    os.waitpid(child, 0)
    return reply


def _verify(
    files: DatabaseFiles, keys: list[KeyFile], unsigned: bool
) -> tuple[bool, Verification | tuple[str, str, str]]:
    try:
        return True, verify_and_encode(files, keys, unsigned)
    except DatabaseError as error:
        return False, (error.message, error.remedy, error.kind)
    except ImportError as error:
        remedy = "Install cryptography and asn1crypto."
        return False, (f"cannot verify signatures: {error}", remedy, DatabaseError.UNREADABLE)
