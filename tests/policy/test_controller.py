"""Single cases on the simulated kernel. The guest has most of them on the real one."""

import pytest

from regd.hints.events import Hint
from regd.policy import messages
from simulation.device import SimulatedDevice
from simulation.scenario import DATABASES, PRELUDE, RADIOS, UNSIGNED

GERMANY, LOCK = 'country = "DE"\n', 'country = "US"\nlock = true\n'
LIST = 'allowed_countries = ["DE", "FR"]\n'
CELL = '[cell]\nmode = "{}"\nconfirm_seconds = 0\n'


def device_with(config, *radios, **options):
    device = SimulatedDevice(DATABASES[0], config + UNSIGNED, **options)
    device.load_kernel()
    for slot, kind in enumerate(radios):
        device.plug(slot, RADIOS[kind])
    device.settle()
    return device


def do(device, name, *arguments):
    getattr(device, name)(*arguments)
    device.settle()
    return device.observe()


def table(device, slot=0):
    return device.observe()["radios"][slot]["table"]


def problem(device, slot=0):
    return device.status()["radios"][slot]["interfaces"][0]["problem"]


@pytest.mark.parametrize("kind", sorted(RADIOS.keys() - {"ath, DE in EEPROM"}))
@pytest.mark.parametrize("country", ["DE", "JP"])
def test_the_table_does_not_depend_on_who_came_first(kind, country):
    late = device_with(f'country = "{country}"\n')
    do(late, "plug", 0, RADIOS[kind])
    assert table(late) == table(device_with(f'country = "{country}"\n', kind))
    assert late.status()["in_force"]


def test_the_first_hint_lets_a_driver_go_first():
    device = SimulatedDevice(DATABASES[0], GERMANY + UNSIGNED)
    device.load_kernel()
    device.wait(4)
    do(device, "plug", 0, RADIOS["ath, DE in EEPROM"])
    assert table(device)[5180] == (23, False, False, True)
    assert device_with(GERMANY).status()["in_force"]  # but not for ever


def test_without_a_reset_the_radio_is_named_and_its_ap_turned_down():
    device = device_with(GERMANY, kernel_has_file=False)
    do(device, "plug", 0, RADIOS["ath, blank EEPROM"])
    assert do(device, "start_ap", 0, 1)["radios"][0]["power_dbm"] == 20
    status = device.status()
    assert (status["in_force"], status["radios"][0]["limits"]) == (False, "wider")
    assert "phy0 exceeds DE: 30 dBm instead of 20 on 1, 5" in status["reason"]


def test_two_drivers_that_disagree_are_reset_only_for_a_wider_radio():
    device = device_with('country = "DE"\n', "strict FR", "ath, DE in EEPROM")
    assert device.status()["country"] == "98"
    assert do(device, "plug", 2, RADIOS["hints US"])["country"] == "DE"


@pytest.mark.parametrize("kernel_has_file", [True, False])
def test_an_update_waits_for_an_ap_on_a_radar_channel(kernel_has_file):
    device = device_with(GERMANY, "plain", kernel_has_file=kernel_has_file)
    do(device, "start_ap", 0, 52)
    assert do(device, "update", DATABASES[1])["radios"][0]["mhz"] == 5260
    assert "wlan0 on channel 52" in device.status()["deferred"]
    assert do(device, "choose", "DE")["radios"][0]["mhz"] == 5260
    assert do(device, "stop_ap", 0)["status"] == ("in-force", "DE", False)
    assert table(device)[5500][0] == 23


def test_an_update_goes_ahead_if_it_forbids_the_channel():
    device = device_with(GERMANY, "plain")
    do(device, "start_ap", 0, 52)
    assert do(device, "update", DATABASES[2])["radios"][0]["mhz"] is None
    assert 5260 not in table(device)


def test_an_update_stops_only_the_unlawful_one_of_two_aps():
    device = device_with(GERMANY, "plain", "plain")
    do(device, "start_ap", 0, 52)
    do(device, "start_ap", 1, 100)
    radios = do(device, "update", DATABASES[2])["radios"]
    assert (radios[0]["mhz"], radios[1]["mhz"]) == (None, 5500)


def test_force_ends_the_wait():
    device = device_with(GERMANY, "plain")
    do(device, "start_ap", 0, 52)
    do(device, "update", DATABASES[1])
    assert do(device, "tell", messages.ResetRequested())["status"] == ("in-force", "DE", False)


def test_a_change_that_was_asked_for_names_its_casualty_before_the_hint():
    device = device_with('country = "US"\n', "plain")
    do(device, "start_ap", 0, 149)
    device.actions.clear()
    device.choose("JP")
    device.wait(1)
    first, second = device.performed(messages.Announce | Hint)[:2]
    assert ("will stop wlan0 on channel 149" in first.entry.reason, second.country) == (True, "JP")
    assert "the kernel stops it" in problem(device)
    device.settle()
    assert problem(device) == "it is up, but not beaconing"


def test_the_state_is_saved_before_a_hint_is_sent():
    device = device_with("", "plain")
    device.actions.clear()
    do(device, "choose", "DE")
    actions = device.performed(messages.Save | Hint)
    saved = actions[[isinstance(action, Hint) for action in actions].index(True) - 1]
    assert (saved.lasting["user_country"], saved.this_boot["owns_country"]) == ("DE", True)


def test_a_cleared_country_gives_way_to_the_world_domain():
    device = device_with("", "plain")
    assert do(device, "choose", "DE")["country"] == "DE"
    assert do(device, "choose", None)["country"] == "00"


@pytest.mark.parametrize(("driver", "words"), [("brcmfmac", "keeps"), ("mt7921e", "no longer")])
def test_a_driver_that_takes_00_differently_is_named(driver, words):
    device = device_with("")
    do(device, "plug", 0, {"driver": driver})
    assert driver not in device.status()["reason"]
    do(device, "choose", "DE")
    do(device, "choose", None)
    assert f"phy0 ({driver})" in device.status()["reason"]
    assert words in device.status()["reason"]


@pytest.mark.parametrize(("setting", "country"), [("follow", "JP"), ("intersect", "98")])
def test_an_aps_country_replaces_or_narrows(setting, country):
    device = device_with(f'{GERMANY}country_ie = "{setting}"\n')
    for name, *arguments in PRELUDE[1:]:
        do(device, name, *arguments)
    assert do(device, "join", "JP")["country"] == country
    assert (2484 in table(device, "station")) is (setting == "follow")


@pytest.mark.parametrize("config", [LOCK, 'country = "US"\nallowed_countries = ["US"]\n'])
@pytest.mark.parametrize("period_s", [0.5, 2, 55])
def test_a_forbidden_hint_is_undone_every_time_and_the_journal_stays_short(config, period_s):
    device = device_with(config, "plain")
    device.actions.clear()
    for _ in range(500):
        device.hint("DE")
        device.wait(0.5)
        assert device.kernel.domain.alpha2 == "US"
        device.wait(period_s - 0.5)
    assert len(device.journal()) < 25


def test_a_quarrel_without_a_limit_backs_off_and_a_quiet_minute_ends_that():
    device = device_with(CELL.format("user"), "plain")
    do(device, "report_network", "262")
    device.actions.clear()
    for _ in range(7200):
        device.hint("US")
        device.wait(0.5)
    assert 10 < len(device.performed(Hint)) < 25
    assert "backing off" in device.status()["reason"]
    device.wait(400)
    for _ in range(3):
        device.hint("US")
        device.wait(0.5)
        assert device.kernel.domain.alpha2 == "DE"


def test_an_ap_on_a_forbidden_channel_is_stopped_at_once():
    device = device_with(LOCK, "plain")
    device.hint("DE")
    device.start_ap(0, 13)
    assert device.slots[0].mhz == 2472
    device.wait(0.5)
    assert (device.slots[0].mhz, device.kernel.domain.alpha2) == (None, "US")


def test_a_hint_that_the_lock_undid_is_forgotten():
    device = device_with(LOCK, "plain")
    do(device, "hint", "DE")
    assert do(device, "configure", f'country = "US"\n{UNSIGNED}')["country"] == "US"


def test_a_radio_with_a_forbidden_country_is_held_to_the_world_after_each_restore():
    device = device_with(LIST, "hints US")
    for _ in range(2):
        assert table(device)[5180][:2] == (20, True)
        do(device, "start_ap", 0, 1)
        do(device, "stop_ap", 0)


def test_the_list_holds_where_the_kernel_drops_cell_base_hints():
    device = device_with(f"{GERMANY}{LIST}{CELL.format('cell-base')}", "plain")
    do(device, "report_network", "208")
    assert do(device, "hint", "US")["country"] == "DE"
    assert do(device, "report_network", "440")["country"] == "00"


def test_a_kernel_that_prefers_its_own_wider_file_is_not_called_in_force():
    device = SimulatedDevice(DATABASES[2], GERMANY + UNSIGNED, running=False)
    device.kernels_database = DATABASES[0]
    device.start()
    do(device, "load_kernel")
    assert "Remove that from /lib/firmware" in device.status()["remedy"]
    do(device, "plug", 0, {})
    assert not device.status()["in_force"]
    assert [hint.country for hint in device.performed(Hint)] == ["DE"]


def test_at_rest_no_timer_runs():
    device = device_with(LOCK, "plain", "self-managed, ignores hints")
    do(device, "start_ap", 0, 52)
    do(device, "update", DATABASES[1])
    assert device.status()["deferred"]
    assert device.controller.wake_at_s is None
