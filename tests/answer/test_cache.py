"""The record of an earlier verification."""

import os

import pytest

from regd.answer.verified import AnswerCache, load_answers
from regd.errors import DatabaseError
from support import handmade
from support.vendor_keys import make_identity

DATABASE = handmade.v20({"DE": [handmade.BAND_2GHZ]})


def recalled(path, value):
    record = AnswerCache(str(path))
    found = record.recall("name", "inputs", lambda: value)
    record.save()
    return found


def test_a_record_is_used_only_if_this_user_alone_can_have_written_it(tmp_path, monkeypatch):
    path = tmp_path / "verified"
    assert [recalled(path, value) for value in (1, 2)] == [1, 1]
    path.chmod(0o620)
    assert recalled(path, 3) == 3
    monkeypatch.setattr(os, "geteuid", lambda: path.stat().st_uid + 1)
    assert recalled(path, 4) == 4


def test_a_record_does_not_outlive_the_key(tmp_path):
    identity = make_identity(tmp_path, "Acme")
    (tmp_path / "regulatory.db").write_bytes(DATABASE)
    (tmp_path / "regulatory.db.p7s").write_bytes(handmade.pkcs7(DATABASE, identity))
    (tmp_path / "keys").mkdir()
    (tmp_path / "keys/acme.pem").write_bytes(identity[1].read_bytes())
    trust = str(tmp_path / "regulatory.db"), (str(tmp_path / "keys"),), True, False
    record = AnswerCache(None)
    assert load_answers(trust, record).signer == "Acme"
    (tmp_path / "keys/acme.pem").unlink()
    with pytest.raises(DatabaseError, match="unknown signer"):
        load_answers(trust, record)
