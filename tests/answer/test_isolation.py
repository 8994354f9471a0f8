"""What the daemon says when the verifying child fails."""

import os
import signal
import time

import pytest

from regd.answer import isolation
from regd.database.search import DatabaseFiles
from regd.errors import DatabaseError


@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (lambda: {}["SHA1"], "KeyError: 'SHA1'"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "the check was ended by signal 9 (Killed)"),
        (lambda: time.sleep(60), "the check took more than 1 s"),
    ],
    ids=["exception", "signal", "time"],
)
def test_the_real_cause_is_named(monkeypatch, failure, cause):
    monkeypatch.setattr(isolation, "verify_and_encode", lambda *_: failure())
    monkeypatch.setattr(isolation, "_TIME_LIMIT_SECONDS", 1)
    with pytest.raises(DatabaseError) as caught:
        isolation.verify_in_child(DatabaseFiles("my.db", b"", "", None), [], False)
    assert caught.value.message == f"cannot verify my.db: {cause}"
    assert caught.value.kind == DatabaseError.UNREADABLE
