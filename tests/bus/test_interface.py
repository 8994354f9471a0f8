"""Who may change what over the bus."""

import grp
import os
import pwd
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from regd.bus import interface
from regd.policy.settings import Settings

NOBODY = pwd.getpwnam("nobody")
CONTEXT = SimpleNamespace(sender=":1.7")
CHANGES = [("SetCountry", "DE"), ("ClearCountry",), ("ResetIfBlocked",), ("Reload",)]


def call(uid, method, *arguments, settings=None):
    """Gives the names of the daemon's methods that were reached."""
    daemon = Mock(settings=settings or Settings(), uid_of=lambda _: uid)
    daemon.reload.return_value = []
    getattr(interface.Api(daemon), method)(*arguments, CONTEXT)
    return [name for name, *_ in daemon.method_calls]


def refusal(*arguments, **options):
    with pytest.raises(Exception, match=r"\w") as caught:
        call(*arguments, **options)
    return type(caught.value).__name__.rpartition(".")[2]


@pytest.mark.parametrize("change", CHANGES)
def test_only_root_and_the_group_are_administrators(change, monkeypatch):
    assert len(call(0, *change)) == 1
    monkeypatch.setattr(grp, "getgrnam", lambda name: SimpleNamespace(gr_gid=4711))
    assert {refusal(uid, *change) for uid in (NOBODY.pw_uid, 987_654, None)} == {"NotAuthorized"}
    monkeypatch.setattr(os, "getgrouplist", lambda *_: [4711])
    assert len(call(NOBODY.pw_uid, *change)) == 1


def test_a_country_outside_the_list_is_refused():
    listed = Settings(allowed_countries=("DE", "FR"))
    assert refusal(0, "SetCountry", "US", settings=listed) == "NotAllowed"
    assert call(0, "SetCountry", "00", settings=listed) == ["set_user_country"]
