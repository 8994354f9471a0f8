"""What a radio's interfaces are doing on a channel: the AP they follow, and radar detection."""

from collections.abc import Iterator

from regd.diagnose.evidence.radio_view import ApLink, RadioView
from regd.diagnose.why.facts import Fact, Layer
from regd.rules.channels import Channel, DfsState
from regd.rules.power_cap import PowerCap

_RADAR_STATES = {
    DfsState.USABLE: "no CAC yet",
    DfsState.UNAVAILABLE: "radar was detected",
    DfsState.AVAILABLE: "CAC done",
}


def binding_link(view: RadioView, channel: Channel) -> ApLink | None:
    """The connection on this channel whose AP's cap the driver applies."""
    return next((each for each in _capped(view, channel) if not _ignores_cap(each)), None)


def power_cap_facts(view: RadioView, channel: Channel) -> Iterator[Fact]:
    for connection in _capped(view, channel):
        assert connection.cap is not None
        name = f'{connection.bssid} ("{connection.ssid}")' if connection.ssid else connection.bssid
        message = (
            f"{connection.interface} is connected to {name}, which caps its clients at "
            f"{connection.cap.limit_dbm} dBm: {_origin(connection.cap)}."
        )
        if _ignores_cap(connection):
            message += f" The driver reports {connection.power_dbm} dBm all the same."
        remedy = "Only the AP's settings can raise this cap."
        yield Fact(Layer.CONNECTED_AP, message, remedy)


def radar_fact(view: RadioView, channel: Channel) -> Fact:
    state = f"; {_RADAR_STATES[channel.dfs_state]}" if view.has_table else ""
    if cac := view.cac_on(channel):
        state = f"; CAC in progress on {cac.interface}"
    region = view.dfs_region_label
    message = f"DFS region {region}; CAC time {channel.cac_ms / 1000:g} s{state}."
    return Fact(Layer.RADAR, message, inferred=cac is not None)


def _capped(view: RadioView, channel: Channel) -> Iterator[ApLink]:
    for connection in view.connections:
        is_lower = connection.cap and connection.cap.limit_dbm < channel.max_power_dbm
        if is_lower and connection.freq_khz == channel.freq_khz:
            yield connection


def _ignores_cap(connection: ApLink) -> bool:
    """mac80211 applies the cap. Firmware that makes its own connections need not."""
    cap, power_dbm = connection.cap, connection.power_dbm
    return cap is not None and power_dbm is not None and power_dbm > cap.limit_dbm


def _origin(cap: PowerCap) -> str:
    if cap.country_dbm is None:
        return "its Cisco power element (DTPC) says so"
    constraint = f", less a power constraint of {cap.constraint_db} dB" if cap.constraint_db else ""
    return f"its country element gives {cap.country_dbm} dBm{constraint}"
