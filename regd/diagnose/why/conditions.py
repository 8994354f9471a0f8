"""The conditions that come with a yes: power, place, standards, and radar detection."""

import math
from collections.abc import Iterator

from regd.diagnose.evidence.radio_view import RadioView
from regd.diagnose.why.activity import binding_link
from regd.rules.channels import Channel, ChannelFlag, rules_for
from regd.rules.domain import Flag
from regd.rules.spectrum import Band, Chandef, ChannelId, standard_channels
from regd.rules.usage import ChannelVerdict, Mode


def conditions_of(
    view: RadioView, channel_id: ChannelId, verdict: ChannelVerdict, mode: Mode
) -> Iterator[str]:
    """For an interface that transmits. With Mode.MONITOR, that is one that injects frames."""
    chandef, primary = verdict.chandef, view.usage.channel(channel_id.freq_khz)
    assert chandef is not None  # a yes has both
    assert primary is not None
    members = list(filter(None, map(view.usage.channel, view.usage.subchannels_khz(chandef))))
    yield _power(view, primary, members, chandef.width_mhz, mode)
    yield from _limits(view, primary, members)
    if mode is Mode.STATION and (primary.no_ir or primary.radar):
        yield "scans are passive here, so a hidden network may not be found"
    if mode is Mode.AP and primary.no_ir and not primary.radar:
        yield "at 20 MHz only, as an exception to no-IR that hostapd 2.10 does not use"
    own_cac = next((cac for cac in view.running_cacs if cac.chandef == chandef), None)
    if mode is Mode.AP and verdict.cac_ms:
        detection = f"{verdict.cac_ms / 1000:g} s of radar detection"
        if own_cac:
            yield f"after {detection}, which {own_cac.interface} is running now"
            return
        yield f"after {detection} (hostapd needs ieee80211h=1)"
    yield from waits_for_cac(view)


def waits_for_cac(view: RadioView, listened_to: Chandef | None = None) -> Iterator[str]:
    for cac in view.running_cacs:
        if cac.chandef != listened_to:
            yield (
                f"but not yet: {cac.interface} is running radar detection on channel "
                f"{cac.channel_id.number}, and the radio cannot scan or change channel meanwhile"
            )


def _power(
    view: RadioView, primary: Channel, members: list[Channel], width_mhz: int, mode: Mode
) -> str:
    power_dbm, reason = min(member.max_power_dbm for member in members), ""
    densities = [m.psd_dbm_per_mhz for m in members if m.psd_dbm_per_mhz is not None]
    if densities:
        power_dbm = min(power_dbm, math.floor(min(densities) + 10 * math.log10(width_mhz)))
        reason = f", with a PSD limit of {min(densities)} dBm/MHz"
    elif Flag.PSD in _rule_flags(view, primary):
        reason = ", or less under a PSD limit whose value is not shown"
    connection = binding_link(view, primary) if mode is Mode.STATION else None
    if connection and connection.cap and connection.cap.limit_dbm < power_dbm:
        reason = f", a cap set by the connected AP {connection.bssid} ({power_dbm} dBm without it)"
        power_dbm = connection.cap.limit_dbm
    return f"at up to {power_dbm} dBm{reason}"


def _limits(view: RadioView, primary: Channel, members: list[Channel]) -> Iterator[str]:
    if any(member.indoor_only for member in members):
        yield "indoors only"
    has_generations = primary.band not in (Band.S1G, Band.GHZ_60)
    # From the rules, since nl80211 does not report this flag of a channel.
    if Flag.NO_OFDM in _rule_flags(view, primary):
        yield "without OFDM, which leaves only 802.11b"
    elif has_generations and any(ChannelFlag.NO_HE in member.flags for member in members):
        yield "without 802.11ax (HE) or 802.11be (EHT)"
    elif has_generations and any(ChannelFlag.NO_EHT in member.flags for member in members):
        yield "without 802.11be (EHT)"
    is_usual = ChannelId(primary.band, primary.freq_khz) in standard_channels(primary.band)
    if not view.radio and not is_usual:
        yield "only if the radio has this channel, which is not a usual one"


def _rule_flags(view: RadioView, channel_id: ChannelId) -> Flag:
    flags = Flag(0)
    for rule in rules_for(view.governing, channel_id.freq_khz):
        flags |= rule.flags
    return flags
