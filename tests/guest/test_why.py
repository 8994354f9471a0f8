"""`regd why` and `regd channels` on real kernels, each trouble set up for real."""

import collections
import json
import random

import pytest

from guest import setups
from guest.inside import daemon, why_trials
from guest.inside.channel_tables import set_country
from guest.inside.why_trials import BEACONING, CHECKING, REFUSED, Trial
from harness.inside import association, selfcheck, wifi, witness

TRIALS = 36
COUNTRIES = ("00", "US", "DE", "JP", "IN", "CN", "BR", "AU", "RU", "CA", "KR", "IL", "ID", "GY")
CHANNELS = {
    "2.4": range(1, 15),
    "5": (*range(36, 65, 4), *range(100, 145, 4), *range(149, 174, 4)),
    "6": range(1, 130, 4),
}
CHANNEL_36 = 5_180_000


def radio_and_loaded_regd(guest):
    guest.place_database("firmware")
    [radio] = guest.load_wifi()
    guest.call(why_trials.why, radio, 36)  # imports are slow here, so do them once


@pytest.fixture
def radio(guest):
    guest.prepared(radio_and_loaded_regd)
    [radio] = guest.call(wifi.list_radios)
    return radio


@pytest.fixture
def why(guest):
    return lambda radio, *words: guest.call(why_trials.why, radio, *words)


def first_cause(explanation, question="host"):
    assert not explanation[question]["allowed"]
    return explanation[question]["causes"][0]


def links(explanation, layer):
    return " ".join(link["message"] for link in explanation["chain"] if link["layer"] == layer)


def expected_state(explanation):
    host = explanation["host"]
    return REFUSED if not host["allowed"] else CHECKING if host["cac_ms"] else BEACONING


def seeded_trials(count):
    chance = random.Random(2)
    trials = set()
    while len(trials) < count:
        band = chance.choice(("2.4", "5", "5", "5", "6"))
        width_mhz = chance.choice((20, 40) if band == "2.4" else (20, 40, 80, 160))
        trial = Trial(chance.choice(COUNTRIES), band, chance.choice(CHANNELS[band]), width_mhz)
        if trial.centers:
            trials.add(trial)
    return sorted(trials, key=repr)


def test_why_agrees_with_hostapd(guest, radio, soak):
    trials = seeded_trials(TRIALS * (10 if soak else 1))

    results = guest.call(why_trials.compare, radio, trials, timeout=15 * len(trials))

    outcomes = dict(zip(trials, results, strict=True))
    said = {trial: expected_state(explanation) for trial, (explanation, _) in outcomes.items()}
    assert said == {trial: state for trial, (_, state) in outcomes.items()}
    counts = collections.Counter(said.values())
    assert min(counts[state] for state in (BEACONING, CHECKING, REFUSED)) >= 5, counts


def test_an_ordinary_user_sees_the_kernels_table_and_outdoors_counts(guest, radio):
    guest.call(set_country, "DE")
    guest.write("/etc/regd/regd.toml", 'environment = "outdoor"\n')
    real = guest.call(witness.channels, radio.wiphy)

    rows = json.loads(guest.run("regd channels --json", user="tester").stdout)
    status, [answer] = guest.call(why_trials.regd, "why", 36)

    assert [row["freq_khz"] for row in rows] == sorted(real, key=lambda khz: (khz < 10**6, khz))
    for row in rows:
        channel = real[row["freq_khz"]]
        assert (row["phy"], row["disabled"]) == (radio.name, "disabled" in channel.flags)
        if not row["disabled"]:
            assert (row["max_power_dbm"] * 100, row["cac_ms"]) == (
                channel.max_power_mbm,
                channel.cac_ms,
            )
            for name in ("no_ir", "radar", "indoor_only"):
                assert row[name] == (name in channel.flags)
            for name in ("ht40_minus", "ht40_plus"):
                assert row[name] == (f"no_{name}" not in channel.flags)
    widest = {row["freq_khz"]: max(row["widths_mhz"], default=0) for row in rows}
    assert [widest[mhz * 1000] for mhz in (2412, 5180, 5955)] == [40, 160, 320]
    assert (status, first_cause(answer, "join")["obstacle"]) == (1, "indoor-only")


@pytest.mark.kernels("6.12")
@pytest.mark.usefixtures("radio")
def test_a_self_managed_radio_with_the_right_country_and_fewer_rules(guest, why):
    guest.unload_wifi()
    guest.load_wifi(radios=0, rebuilt=True)
    radio = guest.new_radio(self_managed=True)
    guest.call(set_country, "CA")

    cause = first_cause(why(radio, 5745), "join")

    assert cause["layer"] == "firmware"
    assert "its firmware's rules (CA) do not allow channel 149" in cause["message"]
    assert "The database's rules for CA would allow it" in cause["message"]
    assert "a scan may change this" in cause["remedy"]


def test_a_channel_that_the_database_allows_and_the_driver_has_off(guest, radio, why):
    custom = guest.new_radio(custom=0)
    guest.call(set_country, "DE")

    assert why(radio, 100)["join"]["allowed"]
    [cause] = why(custom, 100)["join"]["causes"]

    assert cause["layer"] == "driver"
    assert f"{custom.name}'s driver gave it rules of its own (99)" in cause["message"]
    assert "module options" in cause["remedy"]


def test_the_channels_offered_instead_really_start(guest, radio):
    [(refusal, state)] = guest.call(why_trials.compare, radio, [Trial("US", "5", 157, 160)])
    assert state == REFUSED
    assert "mark channels 169-177 no-IR" in first_cause(refusal)["message"]
    offered = [
        Trial("US", "5", (other["freqs_khz"][-1] - 5_000_000) // 5000, other["width_mhz"])
        for other in refusal["alternatives"]
    ]
    assert offered == [Trial("US", "5", 157, 80), Trial("US", "5", 128, 160)]

    results = guest.call(why_trials.compare, radio, offered)

    assert [state for _, state in results] == [BEACONING, CHECKING]
    _, rows = guest.call(why_trials.regd, "channels", "--ap", "--band", "5")
    widths = {row["number"]: row["widths_mhz"] for row in rows}
    assert (widths[157], widths[128], 169 in widths) == ([20, 40, 80], [20, 40, 80, 160], False)


def test_radar_channels_in_a_country_with_no_dfs_region(guest, radio):
    [(explanation, state)] = guest.call(why_trials.compare, radio, [Trial("IN", "5", 52)])

    assert state == REFUSED
    assert explanation["join"]["allowed"]
    cause = first_cause(explanation)
    assert (cause["layer"], cause["obstacle"]) == ("database", "no-dfs-region")
    assert "gives IN radar rules but no DFS region" in cause["message"]
    assert "Put the AP on a channel without DFS" in cause["remedy"]


def test_radar_that_was_heard_and_a_radio_that_cannot_listen(guest, radio):
    trial = Trial("DE", "5", 100)
    cause = first_cause(guest.call(why_trials.hear_radar, radio, trial))
    assert cause["layer"] == "radar"
    assert cause["remedy"].startswith("Wait 30 min")

    deaf = guest.call(why_trials.new_two_channel_radio)
    [(explanation, state)] = guest.call(why_trials.compare, deaf, [Trial("DE", "5", 52)])
    assert (state, first_cause(explanation)["obstacle"]) == (REFUSED, "no-radar-detection")


def test_rfkill_comes_before_anything_else(guest, radio, why):
    guest.run(f"iw phy {radio.name} set name renamed && rfkill block wifi")
    [radio] = guest.call(wifi.list_radios)

    causes = why(radio, 36)["host"]["causes"]

    assert [cause["layer"] for cause in causes] == ["rfkill", "country"]
    assert causes[0]["message"] == "renamed is soft-blocked by rfkill."
    guest.run(causes[0]["remedy"].split("`")[1])
    assert why(radio, 2412)["host"]["allowed"]


def test_an_intersection_names_its_sides_the_radio_and_the_losses(guest):
    """The kernel has no file of its own, so regd cannot reset it and the 98 stays."""
    guest.prepared(setups.answering)
    [radio] = guest.load_wifi()
    guest.call(set_country, "DE")
    american = guest.new_radio("US")
    guest.call(daemon.settled, country="98", state="blocked")

    answer = guest.run(f"regd why 2472 --phy {radio.name} --json", user="tester", check=False)

    [explanation] = json.loads(answer.stdout)
    cause = first_cause(explanation, "join")
    assert (cause["layer"], cause["inferred"]) == ("intersection", False)
    assert f"(98) of DE and US (from {american.name}'s driver)" in cause["message"]
    assert "the rules for US do not allow channel 13" in cause["message"]
    assert "wireless-regdb" in cause["remedy"]
    assert "US removes channels 12-13" in links(explanation, "intersection")
    assert "DE removes channels 144, 177, 6 GHz 2, 97-233" in links(explanation, "intersection")


def test_6ghz_with_no_country_and_where_one_may_only_join(guest, radio, why):
    cause = first_cause(why(radio, 5955), "join")
    assert cause["layer"] == "country"
    assert "world domain (00) have no 6 GHz channels" in cause["message"]
    assert "`regd set CC`" in cause["remedy"]

    [(explanation, state)] = guest.call(why_trials.compare, radio, [Trial("US", "6", 5)])

    assert (state, explanation["join"]["allowed"]) == (REFUSED, True)
    cause = first_cause(explanation)
    assert (cause["layer"], cause["obstacle"]) == ("database", "no-ir")
    assert "Certified indoor APs are lawful there" in cause["message"]


def test_6ghz_when_the_kernel_was_given_older_rules(guest, radio, why):
    guest.unload_wifi()
    guest.call(wifi.remove_database, "firmware")
    [radio] = guest.load_wifi()
    guest.call(selfcheck.hint_and_answer, "DE", [witness.Rule(2_400_000, 2_483_500, 40_000, 2000)])

    cause = first_cause(why(radio, 5955), "join")

    assert (cause["layer"], cause["inferred"]) == ("database", True)
    assert "the kernel has read another release" in cause["message"]
    assert "iw reg reload" in cause["remedy"]


@pytest.mark.usefixtures("radio")
def test_a_hidden_network_waits_for_a_beacon_hint(guest, why):
    radio = guest.call(why_trials.new_two_channel_radio)
    host = guest.new_radio(custom=0)  # its own domain lets it host on channel 36
    guest.call(association.start_ap, host, 36, ssid="unseen", config="ignore_broadcast_ssid=1")
    before = why(radio, 36)
    assert "a hidden network may not be found" in before["join"]["conditions"][-1]
    assert "beacon here in a scan would lift no-IR" in links(before, "beacon-hint")
    assert "No beacon can lift no-IR on a radar channel" in links(why(radio, 52), "beacon-hint")

    assert not guest.call(why_trials.finds_hidden, radio, "unseen")
    guest.wait_until(lambda: guest.call(why_trials.finds_hidden, radio, "unseen"), 30)

    after = why(radio, 36)
    assert "no_ir" not in guest.call(witness.channels, radio.wiphy)[CHANNEL_36].flags
    assert after["join"]["conditions"] == ["at up to 20 dBm"]
    assert "beacon was heard here, which lifted no-IR" in links(after, "beacon-hint")
