"""Real hostapd on a radio, and what the radio then does."""

import contextlib
import time

from harness.inside import association, wifi, witness
from harness.inside.association import AccessPoint
from harness.inside.waiting import wait_until

RADAR = "ieee80211d=1\nieee80211h=1\n"
_LIMITING = {"disabled", "no_ir", "radar", "indoor_only", "no_80mhz", "no_160mhz"}


def interface(radio):
    return witness.interfaces()[radio.interface]


def host(radio, channel, country=None, config="", timeout=20):
    """Start hostapd, with `country_code` if one is given, and wait for its beacons."""
    code = f"country_code={country}\n" if country else ""
    association.start_ap(radio, channel, config=code + config)
    wait_until(lambda: interface(radio).on_air, timeout, "beacons", 0.02)
    return interface(radio)


def table(radio):
    """By MHz, each enabled channel's dBm and its limiting flags."""
    return {
        khz / 1000: (row.max_power_mbm // 100, row.flags & _LIMITING)
        for khz, row in witness.channels(radio.wiphy).items()
        if "disabled" not in row.flags
    }


def outcome(radio, country, channels):
    """The power at which hostapd runs on each channel that it can use, and the table then."""
    powers_dbm = {}
    with AccessPoint(radio) as ap:
        for channel in (*channels, 1):
            with contextlib.suppress(RuntimeError):  # hostapd refuses the channel
                ap.start(channel, config=f"country_code={country}")
                wait_until(lambda: ap.state() != "COUNTRY_UPDATE", 20, "the country")
                if (found := interface(radio)).on_air:
                    powers_dbm[channel] = found.power_dbm
            time.sleep(0.1)  # for the restore that a stopping AP causes
        return powers_dbm, table(radio)


def survives_the_grace_period(radio):
    wifi.end_grace_period()
    return interface(radio).on_air


def undo_times(forbidden, chosen, count, pause_s):
    """From each forbidden hint to the event that brings the chosen country back."""
    times = []
    with witness.Events() as events:
        for _ in range(count):
            began = time.monotonic()
            witness.user_hint(forbidden)
            assert [events.next(10).country for _ in range(2)] == [forbidden, chosen]
            times.append(time.monotonic() - began)
            time.sleep(pause_s)
    return times


def seconds_on_air_after(action, radio, timeout=10):
    began = time.monotonic()
    action()
    wait_until(lambda: not interface(radio).on_air, timeout, "the interface to stop", 0.02)
    return time.monotonic() - began
