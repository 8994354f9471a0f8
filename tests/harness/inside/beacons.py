"""An AP that only beacons, started through nl80211. It takes milliseconds, and sends no hint."""

from pathlib import Path

from harness.inside import netlink, witness
from harness.inside.netlink import u32
from harness.inside.waiting import wait_until

SET_INTERFACE, START_AP, STOP_AP, RADAR_DETECT = 6, 15, 16, 94
IFINDEX, IFTYPE, BEACON_INTERVAL, DTIM_PERIOD, BEACON_HEAD, FREQ, SSID = 3, 5, 12, 13, 14, 38, 52
TYPE_AP, DFS_AVAILABLE, IFF_UP = 3, 2, 1


def start(radio, mhz):
    """With the radar check that comes first, if any. Gives whether it beacons."""
    device = Path("/sys/class/net", radio.interface)
    index = {IFINDEX: u32(int((device / "ifindex").read_text()))}
    flags = int((device / "flags").read_text(), 16)
    if not flags & IFF_UP:
        netlink.request("nl80211", SET_INTERFACE, index | {IFTYPE: u32(TYPE_AP)})
        (device / "flags").write_text(hex(flags | IFF_UP))
    address = bytes.fromhex((device / "address").read_text().strip().replace(":", ""))
    # A beacon's header, an empty timestamp, the interval, no capability, and the SSID element.
    head = b"\x80\0\0\0" + b"\xff" * 6 + address * 2 + bytes(10) + b"\x64\0\0\0" + b"\0\x01x"
    tuned = index | {FREQ: u32(mhz)}
    beacon = {BEACON_HEAD: head, BEACON_INTERVAL: u32(1000), DTIM_PERIOD: u32(1), SSID: b"x"}

    def row():
        return witness.channels(radio.wiphy)[mhz * 1000]

    def is_checked():
        is_idle = witness.interfaces()[radio.interface].freq_mhz is None
        return is_idle and row().dfs_state == DFS_AVAILABLE

    try:
        if "radar" in row().flags:
            netlink.request("nl80211", RADAR_DETECT, tuned)
            wait_until(is_checked, 70, "the radar check")
        netlink.request("nl80211", START_AP, tuned | beacon)
    except TimeoutError:
        raise
    except OSError:
        return False
    return True


def stop(radio):
    if witness.interfaces()[radio.interface].on_air:
        index = int(Path("/sys/class/net", radio.interface, "ifindex").read_text())
        netlink.request("nl80211", STOP_AP, {IFINDEX: u32(index)})
