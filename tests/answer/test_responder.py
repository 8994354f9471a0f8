"""Answering, against a fake kernel: what the guest's kernels cannot be made to do."""

import errno
import socket
import struct

import pytest

from harness.inside import netlink as witness_netlink
from harness.inside.waiting import wait_until
from regd.answer import responder
from regd.answer.verified import verify_and_encode
from regd.daemon import kernel_io
from regd.database.search import DatabaseFiles
from regd.kernel import multicast, set_reg, uevents
from regd.kernel.netlink import Family, KernelError, pack_attribute
from regd.rules.world import BUILTIN_WORLD
from support import handmade

NAMES = (b"config\0", b"regulatory\0", b"mlme\0")
FAUX = b"change@/devices/faux/regulatory\0ACTION=change\0SUBSYSTEM=faux\0COUNTRY=DE\0"
PLATFORM = b"change@/devices/platform/regulatory.0\0ACTION=change\0COUNTRY=DE\0"


def answers_for(countries):
    return verify_and_encode(DatabaseFiles("db", handmade.v20(countries), "", None), [], True)[1]


def rules_in(answer):
    nests = witness_netlink.unpack(answer)[34]
    fields = [witness_netlink.unpack(nests[at + 4 : at + 60]) for at in range(0, len(nests), 60)]
    return [tuple(witness_netlink.number(rule[n]) for n in (2, 3, 4, 6)) for rule in fields]


class FakeUevents:
    """A socket pair behind the real filter, whose datagrams claim to come from `sender`."""

    def __init__(self):
        self.kernel_end, self._our_end = socket.socketpair(type=socket.SOCK_DGRAM)
        uevents.attach_filter(self._our_end)
        self.fileno, self.sender = self._our_end.fileno, 0

    def recvfrom(self, size, flags):
        return self._our_end.recv(size, flags), (self.sender, 0)


class FakeGenericSocket:
    def __init__(self, kernel):
        self._kernel = kernel
        self.socket, self._peer = socket.socketpair()
        self.join = self.use_family = lambda _: None

    def families(self):
        def nests(entries):
            return b"".join(pack_attribute(n, entry) for n, entry in enumerate(entries, 1))

        def number(attribute, value):
            return pack_attribute(attribute, struct.pack("=I", value))

        commands = nests(number(1, command) for command in self._kernel.commands)
        groups = nests(pack_attribute(1, n) + number(2, 9) for n in NAMES)
        parts = (1, struct.pack("=H", 40)), (2, b"nl80211\0"), (6, commands), (7, groups)
        return {"nl80211": Family(bytes(4) + b"".join(pack_attribute(*part) for part in parts))}

    def request(self, command, attributes):
        country = witness_netlink.unpack(attributes)[33][:2].decode()
        self._kernel.offered.append(country)
        if command not in self._kernel.commands:
            raise KernelError("", code=errno.EOPNOTSUPP)
        if country != self._kernel.pending:
            raise KernelError("", code=errno.EINVAL)
        self._kernel.pending = None


class FakeKernel:
    def __init__(self, monkeypatch):
        self.commands, self.pending, self.offered = [26, 27, 31], None, []
        self.uevents = FakeUevents()
        monkeypatch.setattr(responder, "open_uevent_socket", lambda: self.uevents)
        monkeypatch.setattr(responder, "GenericSocket", lambda: FakeGenericSocket(self))
        monkeypatch.setattr("regd.kernel.nl80211.GenericSocket", lambda: FakeGenericSocket(self))
        self.responder = responder.Responder()
        self.responder.answers = answers_for(
            {"DE": [handmade.BAND_2GHZ], "FR": [handmade.BAND_2GHZ]}
        )


@pytest.fixture
def kernel(monkeypatch):
    return FakeKernel(monkeypatch)


@pytest.mark.parametrize("uevent", [FAUX, PLATFORM], ids=["faux", "platform"])
def test_both_devices_are_answered(kernel, uevent):
    kernel.responder.start()
    kernel.pending = "DE"
    kernel.uevents.kernel_end.send(uevent)
    wait_until(lambda: kernel.pending is None)


def test_a_uevent_that_is_not_the_kernels_is_dropped(kernel):
    kernel.uevents.sender = 4711
    kernel.uevents.kernel_end.send(PLATFORM)
    kernel.responder.start()
    assert kernel.offered == ["00", "DE", "FR"]  # the start-up round alone


def test_a_request_from_before_the_start_is_found(kernel):
    kernel.pending = "DE"
    kernel.responder.start()
    assert (kernel.pending, kernel.offered) == (None, ["00", "DE"])


def test_a_kernel_without_crda_support_is_noticed_and_left_in_peace(kernel):
    kernel.commands.remove(26)
    kernel.responder.start()
    [(_, found)] = kernel_io.KernelIO(kernel.responder, str).take_events()
    assert found.asks_userspace is False
    assert kernel.offered == ["00"]


def test_a_loop_that_falls_behind_gets_the_latest_news_after_a_gap(kernel):
    kernel.responder.start()
    for _ in range(1000):
        kernel.uevents.kernel_end.send(PLATFORM)
    kernel.pending = "FR"
    kernel.uevents.kernel_end.send(PLATFORM.replace(b"=DE", b"=FR"))
    kernel.uevents.kernel_end.send(PLATFORM)  # answered only after the one before is posted
    wait_until(lambda: kernel.offered[-2:] == ["FR", "DE"] and kernel.pending is None)
    presence, gap, *requests = (item for _, item in kernel.responder.take_messages())
    assert (type(presence), type(gap)) == (responder.Presence, responder.Overflow)
    assert "FR" in [request.country for request in requests[-2:]]


def test_the_filter_passes_regulatory_uevents_alone():
    fake = FakeUevents()
    others = [
        b"",
        b"change@",
        PLATFORM.replace(b"change@", b"remove@"),
        PLATFORM.replace(b"regulatory.0", b"regulatory.0/x"),
        PLATFORM.replace(b"regulatory.0", b"regulator.0"),
        b"add@/devices/virtual/net/lo\0COUNTRY=DE\0",
    ]
    for datagram in (*others, FAUX, *others, PLATFORM):
        fake.kernel_end.send(datagram)
    assert [fake.recvfrom(999, 0)[0] for _ in range(2)] == [FAUX, PLATFORM]
    assert uevents.requested_country(PLATFORM.replace(b"COUNTRY", b"SYNTH_UUID")) is None


def test_rules_that_the_kernel_would_reject_are_never_encoded():
    countries = {"DE": [handmade.BAND_2GHZ], "GT": [handmade.TOO_WIDE], "AD": []}
    answers = answers_for(countries | {"BE": [handmade.BAND_2GHZ] * 129})
    assert list(answers) == ["00", "DE"]
    assert rules_in(answers["DE"]) == [handmade.BAND_2GHZ]


def test_a_faulty_or_missing_world_domain_still_frees_the_kernels_queue():
    narrowed = rules_in(answers_for({"00": [handmade.TOO_WIDE]})["00"])
    assert narrowed == [(5_725_000, 5_850_000, 125_000, 2000)]
    assert len(rules_in(answers_for({})["00"])) == len(BUILTIN_WORLD.rules) == 8


def test_only_the_module_parameter_gets_the_worlds_rules(tmp_path, monkeypatch):
    (tmp_path / "parameter").write_text("eu\n")
    monkeypatch.setattr(set_reg, "REGDOM_PARAMETER", str(tmp_path / "parameter"))
    answers = {"00": b"world"}
    assert [set_reg.choose_answer(answers, code) for code in ("EU", "UK")] == [b"world", None]


def test_a_rules_flags_are_sent_in_the_kernels_numbering():
    rule = (*handmade.BAND_2GHZ, handmade.DFS | handmade.NO_IR | handmade.NO_OUTDOOR)
    nests = witness_netlink.unpack(answers_for({"DE": [rule]})["DE"])[34]
    flags = witness_netlink.number(witness_netlink.unpack(nests[4:])[1])
    assert flags == 1 << 4 | 1 << 7 | 1 << 3  # NL80211_RRF_DFS, _NO_IR and _NO_OUTDOOR


def test_a_forbidden_country_is_answered_with_no_more_than_the_ceiling():
    wide, narrow = (2_402_000, 2_482_000, 40_000, 1500), (2_402_000, 2_472_000, 20_000, 3000)
    answers = answers_for({"DE": [wide], "US": [narrow]})
    limit = frozenset({"00", "US"}), ("US",)
    assert rules_in(set_reg.choose_answer(answers, "DE", limit)) == [(*narrow[:3], 1500)]
    assert rules_in(set_reg.choose_answer(answers, "US", limit)) == [narrow]


def test_the_filter_drops_what_a_busy_ap_sends():
    kernel_end, our_end = socket.socketpair(type=socket.SOCK_DGRAM)
    multicast.keep_wanted_events(our_end)
    # NEW_STATION, DEL_STATION and AUTHENTICATE; then REG_CHANGE and CH_SWITCH_NOTIFY.
    for command in (19, 20, 37, 36, 88):
        kernel_end.send(bytes(16) + bytes([command, 1, 0, 0]))
    assert [our_end.recv(99)[16] for _ in range(2)] == [36, 88]
