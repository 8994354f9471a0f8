"""Asks `regd why` about modes, power caps and a running CAC, and tries each on the kernel."""

import socket
import subprocess
import tempfile
from pathlib import Path

from guest.inside.channel_tables import set_country
from guest.inside.why_trials import CHECKING, Trial, regd, start, why
from harness.inside import beacons, netlink, selfcheck, witness
from harness.inside.association import AccessPoint, Station
from harness.inside.netlink import u32
from harness.inside.waiting import wait_until

SET_WIPHY, SET_INTERFACE, NEW_INTERFACE, TRIGGER_SCAN = 2, 6, 7, 33
JOIN_IBSS, JOIN_MESH = 43, 68
WIPHY, IFINDEX, IFNAME, IFTYPE, MESH_ID, FREQ, SSID = 1, 3, 4, 5, 24, 38, 52
WIDTH, CENTER = 159, 160
TYPES = {"adhoc": 1, "station": 2, "monitor": 6, "mesh": 7}
WIDTHS = {20: 1, 40: 2, 80: 3, 160: 5, 320: 13}
# An empty radiotap header, and a broadcast probe request.
PROBE = bytes.fromhex("0000080000000000 40000000 ffffffffffff 020000004242 ffffffffffff 0000 0000")


def _index(name):
    return {IFINDEX: u32(socket.if_nametoindex(name))}


def _set_up(name, is_up):
    flags = Path("/sys/class/net", name, "flags")
    flags.write_text(hex(int(flags.read_text(), 16) & ~1 | is_up))


def _become(radio, mode):
    _set_up(radio.interface, False)
    netlink.request("nl80211", SET_INTERFACE, _index(radio.interface) | {IFTYPE: u32(TYPES[mode])})
    _set_up(radio.interface, True)


def _accepts(command, attributes):
    try:
        netlink.request("nl80211", command, attributes)
    except OSError:
        return False
    return True


def _is_sent(radio):
    """Whether an injected frame reaches hwsim0, which shows all that is on the air."""
    _set_up("hwsim0", True)
    # Linux 6.1 judges a frame by the channel that the monitor had when it came up.
    _set_up(radio.interface, False)
    _set_up(radio.interface, True)
    with (
        socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as air,
        socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender,
    ):
        air.bind(("hwsim0", 3))
        air.settimeout(0.3)
        sender.bind((radio.interface, 0))
        sender.send(PROBE)
        try:
            while PROBE[18:24] not in air.recv(4096):
                pass
        except TimeoutError:
            return False
    return True


def compare_modes(radio, country, places):
    """By mode and place: whether `why` allows it, and whether the kernel does."""
    set_country(country)
    said, done = {}, {}
    for mhz, width_mhz, center_mhz in places:
        tuned = _index(radio.interface) | {FREQ: u32(mhz), CENTER: u32(center_mhz)}
        tuned[WIDTH] = u32(WIDTHS[width_mhz])
        for mode, command, name in (
            ("mesh", JOIN_MESH, {MESH_ID: b"x"}),
            ("adhoc", JOIN_IBSS, {SSID: b"x"}),
            ("monitor", SET_WIPHY, {}),
        ):
            key = (mode, mhz, width_mhz)
            status, [answer] = regd("why", mhz, "--width", width_mhz, "--mode", mode)
            said[key] = status == 0
            _become(radio, mode)
            done[key] = _accepts(command, tuned | name)
            if mode == "monitor":
                said["injection", mhz, width_mhz] = answer["injection"]["allowed"]
                done["injection", mhz, width_mhz] = done[key] and _is_sent(radio)
            _set_up(radio.interface, False)
            witness.wait_country(country)  # the kernel passes through 00 when a network stops
    return said, done


def supplicant_mesh_log(radio, country, mhz):
    """What wpa_supplicant logs until it begins radar detection for a mesh."""
    _become(radio, "station")
    with tempfile.TemporaryDirectory() as folder:
        config, log = Path(folder, "conf"), Path(folder, "log")
        network = f'ssid="x"\nmode=5\nfrequency={mhz}\nkey_mgmt=NONE'
        config.write_text(f"country={country}\np2p_disabled=1\nnetwork={{\n{network}\n}}\n")
        command = ["wpa_supplicant", "-Dnl80211", "-i", radio.interface, "-c", config]
        with log.open("wb") as output, subprocess.Popen(command, stdout=output) as process:
            try:
                wait_until(lambda: "CAC-START" in log.read_text(), 15, "a CAC")
            except TimeoutError:
                pass  # the log tells more
            finally:
                process.terminate()
        return log.read_text()


def powers_under(client, host, beacons_to_try):
    """For each AP: what `why` says while connected, and the power that the kernel reports."""
    set_country("US")
    results = []
    with AccessPoint(host) as ap, Station(client) as station:
        for element, config in beacons_to_try:
            ap.start(6, element=element, config=config + "\nbeacon_int=20")
            station.associate(6)
            wait_until(lambda: _has_beacon(client), 10, "a beacon")
            answer = why(client, 6, "--mode", "station")
            results.append((answer, witness.interfaces()[client.interface].power_dbm))
            station.disconnect()
    return results


def _has_beacon(radio):
    """The kernel reads the cap from the first beacon after the association."""
    get_station, station_info, beacons_received = 17, 21, 29
    _, [reply] = netlink.request("nl80211", get_station, _index(radio.interface), dump=True)
    return netlink.number(netlink.unpack(reply[station_info]).get(beacons_received, b"")) > 1


def during_and_after_cac(radio):
    """What `why` says of two channels, and whether the radio can scan."""
    set_country("DE")
    second = {WIPHY: u32(radio.wiphy), IFNAME: b"second\0", IFTYPE: u32(TYPES["station"])}
    netlink.request("nl80211", NEW_INTERFACE, second | {6: bytes.fromhex("020000004243")})

    def look():
        return why(radio, 100), why(radio, 6), _accepts(TRIGGER_SCAN, _index("second"))

    with AccessPoint(radio) as ap:
        assert start(ap, radio, Trial("DE", "5", 100)) == CHECKING
        _set_up("second", True)
        during = look()
        ap.stop()
        return during, look()


def aps_under_flags(radio, rules, frequencies_mhz):
    """With these rules in force: what `why` says, and whether the kernel starts an AP."""
    selfcheck.hint_and_answer("DE", rules)
    witness.wait_country("DE")
    results = []
    for mhz in frequencies_mhz:
        results.append((why(radio, mhz, "--mode", "ap")["verdict"], beacons.start(radio, mhz)))
        beacons.stop(radio)
    return results
