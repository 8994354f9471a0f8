"""Journeys on a simulated clock. A change must last 10 s, and a loss 600 s."""

import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regd.database.binary import parse_binary
from regd.policy.candidate import Candidate
from regd.policy.cell import MOST_MODEMS, CellTracker, Network, NetworkError, parse_network
from regd.policy.selection import Source, SourceVerdict, decide
from regd.policy.settings import CellMode, CellSettings, Settings
from regd.sources.mcc import resolve_network

DE, OTHER_DE, FR, BE = (Network(*code.split()) for code in ("262 01", "262 02", "208 01", "206 10"))
SHIP, FIJI, BRITISH = Network("901", "12"), Network("542", "01"), Network("234", "55")


class Device:
    """Asks for the opinion only at reports and deadlines, as the daemon does."""

    def __init__(self, now_s=0, **settings):
        self.now_s = now_s
        self.settings = CellSettings(mode=CellMode.USER, **settings)
        self.configured = None
        self.tracker = CellTracker(self.settings, self.resolve)
        self.changes = []
        self.country = None

    def resolve(self, network):
        return resolve_network(network, self.configured, {})

    def look(self):
        country = self.tracker.candidate(self.now_s).country
        if country != self.country:
            self.changes.append((self.now_s, country))
        self.country = country

    def see(self, network, seconds=0, modem="a"):
        self.tracker.report(modem, network, self.now_s)
        self.wait(seconds)

    def wait(self, seconds):
        self.look()
        end_s = self.now_s + seconds
        while (due_s := self.tracker.next_deadline_s(self.now_s)) is not None and due_s <= end_s:
            assert due_s > self.now_s
            self.now_s = due_s
            self.look()
        self.now_s = end_s

    def restart(self):
        saved = json.loads(json.dumps(self.tracker.save()))
        self.tracker = CellTracker(self.settings, self.resolve)
        self.tracker.restore(saved, self.now_s, same_boot=True)

    def reconfigure(self, **settings):
        self.settings = replace(self.settings, **settings)
        self.tracker.reconfigure(self.settings, self.resolve, self.now_s)
        self.look()

    def status(self, *keys):
        status = json.loads(json.dumps(self.tracker.to_json(self.now_s)))
        return tuple(status[key] for key in keys)


def in_germany(**settings):
    device = Device(**settings)
    device.see(DE, 100)
    assert device.changes.pop() == (0, "DE")
    return device


def rebooted(saved, **settings):
    device = Device(now_s=5, **settings)
    device.tracker.restore(json.loads(json.dumps(saved)), 5, same_boot=False)
    device.look()
    return device


def test_networks_are_ascii_digits():
    assert parse_network("310", "01") != parse_network("310", "001")
    assert str(parse_network("262", "")) == "262"
    for mcc in ("", "26", "2620", "DE", "262\n", " 262", "-26", "\u0662\u0666\u0662"):
        with pytest.raises(NetworkError, match="not an MCC"):
            parse_network(mcc, "01")
    for mnc in ("1", "0001", "0x", "01\n", "\u00b2\u00b2"):
        with pytest.raises(NetworkError, match="not an MNC"):
            parse_network("262", mnc)


def test_a_border_crossing_counts_once_it_has_lasted():
    device = in_germany()
    device.see(FR, 4)
    assert device.status("state", "pending_country", "confirm_in_seconds") == (
        "confirming",
        "FR",
        6,
    )
    device.see(Network("208", "10"), 5000)
    assert device.changes == [(110, "FR")]
    assert device.status("state", "network", "age_seconds") == ("registered", "208-10", 5000)


@pytest.mark.parametrize("between", [DE, None, SHIP])
def test_flapping_at_a_border_changes_nothing(between):
    device = in_germany()
    for _ in range(50):
        device.see(FR, 9)
        device.see(between, 1)
    assert device.changes == []


def test_flapping_between_two_other_countries_does_not_keep_the_old_one_for_ever():
    device = in_germany()
    for _ in range(100):
        device.see(FR, 7)
        device.see(BE, 7)
    assert device.changes == [(700, "BE")]


def test_repeated_reports_restart_no_timer_and_change_nothing_saved():
    device = in_germany()
    for network, seconds in ((FR, 10), (None, 600)):
        device.see(network)
        saved = device.tracker.save()
        for _ in range(seconds):
            assert device.tracker.save() == saved
            device.see(network, 1)
    assert device.changes == [(110, "FR"), (710, None)]


def test_a_tunnel_keeps_the_country_and_one_under_a_border_changes_it():
    device = in_germany()
    device.see(None, 599)
    device.see(OTHER_DE, 1)
    device.see(None, 500)
    device.see(FR, 1000)
    assert device.changes == [(1210, "FR")]


def test_in_flight_mode_the_country_shows_its_age_and_expires():
    device = in_germany()
    device.see(None, 200)
    keys = ("state", "network", "country", "age_seconds", "forget_in_seconds", "modems")
    assert device.status(*keys) == ("lost", "262-01", "DE", 300, 400, [])
    device.wait(7000)
    assert device.status(*keys) == ("no-network", None, None, None, None, [])
    device.see(FR)
    assert device.changes == [(700, None), (7300, "FR")]


def test_a_ships_network_has_no_opinion_and_keeps_no_country_alive():
    device = in_germany()
    device.see(SHIP, 1000)
    assert device.changes == [(700, None)]
    assert device.status("state", "network") == ("no-country", "901-12")
    assert "ship" in device.tracker.candidate(device.now_s).detail


def test_a_country_that_the_database_lacks_yields_the_world_and_then_the_configured(debian_regdb):
    path = debian_regdb / "regulatory.db"
    database = parse_binary(path.read_bytes(), str(path))
    device = in_germany()

    def decision():
        cell = device.tracker.candidate(device.now_s)
        candidates = [(Source.CELL, cell), (Source.CONFIG, Candidate("NZ", ""))]
        return decide(candidates, Settings(cell=device.settings), database)

    device.see(FIJI, 10)
    assert (decision().requested, decision().target) == ("FJ", "00")
    assert decision().winner.verdict is SourceVerdict.NOT_IN_DATABASE
    device.see(None, 600)
    assert decision().target == "NZ"


def test_two_modems_that_disagree_give_no_new_country():
    device = in_germany()
    device.see(FR, 5000, modem="b")
    state, detail, modems = device.status("state", "detail", "modems")
    assert state == "disagreeing"
    assert "DE" in detail and "FR" in detail
    assert [(modem["name"], modem["country"]) for modem in modems] == [("a", "DE"), ("b", "FR")]
    device.see(FR, 100)
    assert device.changes == [(5110, "FR")]


def test_a_country_that_neither_of_two_modems_backs_expires():
    device = in_germany()
    device.see(FR, 5)
    device.see(BE, 1000, modem="b")
    device.see(None)
    assert device.changes == [(700, None), (1105, "BE")]


def test_a_modem_without_a_country_does_not_disagree():
    device = in_germany()
    device.see(SHIP, 1000, modem="b")
    device.see(OTHER_DE, 0, modem="c")
    device.see(None, 1000)
    assert device.changes == []
    assert device.status("state", "network") == ("registered", "262-02")


def test_the_number_of_modems_is_bounded_and_the_bus_keeps_its_place():
    device = Device()
    for number in range(1000):
        device.see(DE, modem=str(number))
    device.see(FR, modem="bus")
    state, modems = device.status("state", "modems")
    assert (state, len(modems)) == ("disagreeing", MOST_MODEMS + 1)


def test_suspend_counts():
    device = in_germany()
    device.see(None)
    assert device.tracker.next_deadline_s(30_000) == 30_000
    device.now_s = 30_000
    device.see(FR)
    assert device.changes == [(30_000, "FR")]


def test_times_of_zero():
    device = in_germany(forget_seconds=0)
    device.see(FR, 20)
    device.see(None)
    assert device.changes == [(110, "FR"), (120, None)]
    device = in_germany(confirm_seconds=0)
    device.see(FR)
    assert device.changes == [(100, "FR")]


def test_new_settings_apply_to_running_timers_and_shared_codes():
    device = Device()
    device.see(BRITISH, 100)
    device.configured = "IM"
    device.reconfigure()
    device.see(None, 50)
    device.reconfigure(forget_seconds=60)
    device.wait(100)
    assert device.changes == [(0, "GB"), (100, "IM"), (160, None)]


def test_turning_it_off_forgets_everything():
    device = in_germany()
    device.reconfigure(mode=CellMode.OFF)
    device.see(FR)
    assert device.status("state", "modems") == ("off", [])
    device.reconfigure(mode=CellMode.USER)
    assert device.changes == [(100, None)]


def test_a_restart_keeps_a_pending_change_and_a_running_loss():
    device = in_germany()
    device.see(FR, 4)
    device.restart()
    device.see(FR, 896)
    device.see(None, 300)
    device.restart()
    device.wait(1000)
    assert device.changes == [(110, "FR"), (1600, None)]


def test_a_restart_keeps_a_report_made_over_the_bus():
    device = Device()
    device.see(DE, modem="bus")
    device.restart()
    device.wait(100_000)
    assert device.changes == [(0, "DE")]


def test_a_modem_that_stays_silent_is_lost_from_the_first_restart():
    device = in_germany()
    for _ in range(200):
        device.restart()
        device.wait(5)
    assert device.changes == [(700, None)]


def test_a_modem_that_comes_back_under_another_name_is_not_held_up_for_long():
    device = in_germany()
    device.restart()
    device.see(FR, 100, modem="b")
    assert device.changes == [(125, "FR")]


def test_a_reboot_forgets_unless_asked_to_remember():
    before = in_germany()
    assert before.tracker.remembered() is None
    assert rebooted(before.tracker.save()).country is None
    assert rebooted(before.tracker.save(), remember=True).country == "DE"
    assert rebooted(in_germany(remember=True).tracker.remembered()).country is None


def test_a_remembered_country_bridges_a_boot_in_flight_mode_and_then_expires():
    device = rebooted(in_germany(remember=True).tracker.remembered(), remember=True)
    device.wait(100)
    device.restart()
    assert device.status("state", "network", "modems") == ("remembered", None, [])
    device.wait(1000)
    assert device.changes == [(5, "DE"), (605, None)]
    assert device.tracker.remembered() is None


def test_the_first_fix_replaces_a_remembered_country_at_once():
    device = rebooted({"country": "DE"}, remember=True)
    device.see(FR)
    assert device.changes == [(5, "DE"), (5, "FR")]


def test_what_goes_to_flash_changes_only_with_the_country():
    device = in_germany(remember=True)
    for network in (OTHER_DE, None, FR, SHIP, DE):
        device.see(network, 5)
        assert device.tracker.remembered() == {"country": "DE"}
    device.see(FR, 10)
    assert device.tracker.remembered() == {"country": "FR"}


@pytest.mark.parametrize(
    "damage",
    [
        {"country": "Germany"},
        {"country": None},
        {"held": []},
        {"held": {"network": "26-01", "since_s": 0}},
        {"held": {"network": 262, "since_s": 0}},
        {"change": {"country": "FR"}},
        {"unbacked_since_s": "now"},
        {"unbacked_since_s": float("nan")},
        {"unbacked_since_s": 10**400},
        {"modems": None},
        {"modems": {"a": {"network": None, "since_s": 0}}},
        {"awaited": []},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_a_malformed_state_is_refused_and_changes_nothing(damage):
    tracker = in_germany().tracker
    saved = tracker.save()
    with pytest.raises(ValueError, match="saved cell state"):
        tracker.restore(saved | damage, 100, same_boot=True)
    assert tracker.save() == saved


@pytest.mark.parametrize("saved", [{}, [], None, {"country": 5}])
def test_a_malformed_memory_is_refused(saved):
    with pytest.raises(ValueError, match="saved cell state"):
        rebooted(saved, remember=True)


STEPS = st.lists(
    st.tuples(
        st.sampled_from([DE, OTHER_DE, FR, BE, SHIP, None]),
        st.sampled_from([0, 3, 9, 10, 590, 700]),
        st.sampled_from(["a", "b", "bus"]),
    ),
    max_size=20,
)


@given(STEPS)
def test_restarts_change_no_journey(steps):
    steady, restarting, networks = Device(), Device(), {}
    for network, seconds, modem in steps:
        restarting.restart()
        for name, present in networks.items():
            restarting.see(present, modem=name)
        networks[modem] = network
        steady.see(network, seconds, modem)
        restarting.see(network, seconds, modem)
    assert restarting.changes == steady.changes


@given(STEPS)
def test_a_late_look_finds_what_timely_ones_would(steps):
    timely, late = Device(), Device().tracker
    for network, seconds, modem in steps:
        late.report(modem, network, timely.now_s)
        timely.see(network, seconds, modem)
    assert late.candidate(timely.now_s).country == timely.country
