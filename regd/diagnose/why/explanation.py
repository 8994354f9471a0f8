"""Whether one can join and host on a channel, and the chain of facts behind that."""

from collections.abc import Iterator
from dataclasses import dataclass

from regd.diagnose.evidence.radio_view import Scene
from regd.diagnose.losses import what_each_side_took
from regd.diagnose.why.causes import Finding, Layer, causes_of
from regd.rules.channels import Channel, DfsState, rules_for
from regd.rules.domain import Domain, Flag, flag_names, mhz_text
from regd.rules.span import effective_bandwidth_khz
from regd.rules.spectrum import Block, Slot, numbers_text, standard_channels
from regd.rules.usage import Verdict

_RADAR_STATES = {
    DfsState.USABLE: "not checked yet",
    DfsState.UNAVAILABLE: "radar was heard",
    DfsState.AVAILABLE: "checked and clear",
}


@dataclass(frozen=True)
class Answer:
    causes: tuple[Finding, ...]  # none if it is allowed
    conditions: tuple[str, ...] = ()  # of a yes

    @property
    def allowed(self) -> bool:
        return not self.causes

    def to_json(self) -> dict[str, object]:
        return {
            "allowed": self.allowed,
            "conditions": list(self.conditions),
            "causes": [cause.to_json() for cause in self.causes],
        }


@dataclass(frozen=True)
class Alternative:
    """Channels that an AP could use instead."""

    width_mhz: int
    slots: tuple[Slot, ...]
    needs_radar_check: bool

    @property
    def text(self) -> str:
        check = ", after a radar check" if self.needs_radar_check else ""
        return f"{numbers_text(self.slots)} at {self.width_mhz} MHz{check}"

    def to_json(self) -> dict[str, object]:
        return {
            "width_mhz": self.width_mhz,
            "freqs_khz": [slot.freq_khz for slot in self.slots],
            "radar_check": self.needs_radar_check,
        }


@dataclass(frozen=True)
class Explanation:
    phy: str | None
    country: str
    slot: Slot
    width_mhz: int
    block: Block | None
    join: Answer
    host: Answer
    cac_ms: int  # the radar check that an AP makes first
    chain: tuple[Finding, ...]
    alternatives: tuple[Alternative, ...]

    def to_json(self) -> dict[str, object]:
        return {
            "phy": self.phy,
            "country": self.country,
            "band": self.slot.band.key,
            "number": self.slot.number,
            "freq_khz": self.slot.freq_khz,
            "width_mhz": self.width_mhz,
            "center_khz": self.block.center_khz if self.block else None,
            "join": self.join.to_json(),
            "host": self.host.to_json() | {"cac_ms": self.cac_ms},
            "chain": [link.to_json() for link in self.chain],
            "alternatives": [alternative.to_json() for alternative in self.alternatives],
        }


def explain(scene: Scene, slot: Slot, width_mhz: int | None = None) -> Explanation:
    width_mhz = width_mhz or scene.usage.narrowest_mhz(slot)
    joining, hosting = scene.usage.join(slot, width_mhz), scene.usage.host(slot, width_mhz)
    join_causes = tuple(causes_of(scene, slot, width_mhz, joining))
    host_causes = tuple(causes_of(scene, slot, width_mhz, hosting))
    join_conditions = () if join_causes else tuple(_join_conditions(scene, slot, joining))
    host_conditions = () if host_causes else tuple(_host_conditions(scene, slot, hosting))
    return Explanation(
        scene.phy,
        scene.governing.alpha2,
        slot,
        width_mhz,
        hosting.block,
        Answer(join_causes, join_conditions),
        Answer(host_causes, host_conditions),
        0 if host_causes else hosting.cac_ms,
        tuple(_chain(scene, slot)),
        () if hosting.allowed else tuple(_alternatives(scene, slot, width_mhz)),
    )


def _members(scene: Scene, verdict: Verdict) -> list[Channel]:
    freqs_khz = verdict.block.subchannels_khz if verdict.block else ()
    return list(filter(None, map(scene.usage.channel, freqs_khz)))


def _shared_conditions(scene: Scene, slot: Slot, verdict: Verdict) -> Iterator[str]:
    members = _members(scene, verdict)
    yield f"at up to {min(member.max_power_dbm for member in members)} dBm"
    if any(member.indoor_only for member in members):
        yield "indoors only"
    # From the rules, since nl80211 does not report this flag of a channel.
    if any(Flag.NO_OFDM in rule.flags for rule in rules_for(scene.governing, slot.freq_khz)):
        yield "without OFDM, which leaves only 802.11b"
    if not scene.radio and Slot(slot.band, slot.freq_khz) not in standard_channels(slot.band):
        yield "only if the radio has this channel, which is not a usual one"


def _join_conditions(scene: Scene, slot: Slot, verdict: Verdict) -> Iterator[str]:
    yield from _shared_conditions(scene, slot, verdict)
    channel = scene.usage.channel(slot.freq_khz)
    if channel and (channel.no_ir or channel.radar):
        yield "scans only listen here, so a hidden network may not be found"


def _host_conditions(scene: Scene, slot: Slot, verdict: Verdict) -> Iterator[str]:
    yield from _shared_conditions(scene, slot, verdict)
    if verdict.cac_ms:
        yield f"after a radar check of {verdict.cac_ms / 1000:g} s (hostapd needs ieee80211h=1)"


def _chain(scene: Scene, slot: Slot) -> Iterator[Finding]:
    """From the country down to the radio's own table."""
    if scene.radio:
        yield Finding(Layer.COUNTRY, _who_set_the_country(scene))
    if not scene.self_managed:
        layer = Layer.INTERSECTION if scene.intersected else Layer.DATABASE
        yield Finding(layer, _rule_text(scene.domain, slot))
        for code, loss in what_each_side_took(scene.sides).items():
            yield Finding(Layer.INTERSECTION, f"{code} took away {loss}.")
    if scene.private:
        layer = Layer.FIRMWARE if scene.self_managed else Layer.DRIVER
        yield Finding(layer, _rule_text(scene.private, slot))
    if scene.self_managed and scene.private and (entry := scene.entry(scene.private.alpha2)):
        yield Finding(Layer.DATABASE, _rule_text(entry, slot))
    channel = scene.usage.channel(slot.freq_khz)
    if channel is None:
        return
    ruled = scene.under(scene.governing).channel(slot.freq_khz) or channel
    if scene.radio:
        yield from _radio_links(scene, channel, ruled)
    if channel.radar:
        state = f"; {_RADAR_STATES[channel.dfs_state]}" if scene.radio else ""
        region = scene.usage.dfs_region.label
        yield Finding(
            Layer.RADAR, f"DFS region {region}; check of {channel.cac_ms / 1000:g} s{state}."
        )
    if link := _beacon_hint(scene, channel, ruled):
        yield link


def _who_set_the_country(scene: Scene) -> str:
    explanation = scene.status.get("explanation") or "who set it is unknown"
    return f"{scene.domain.alpha2}: {explanation}."


def _rule_text(domain: Domain, slot: Slot) -> str:
    texts = [
        ", ".join(
            (
                f"{rule.range_text} at {rule.max_eirp_mbm / 100:g} dBm",
                f"up to {mhz_text(effective_bandwidth_khz(domain, rule))} MHz wide",
                *flag_names(rule.flags),
            )
        )
        for rule in rules_for(domain, slot.freq_khz)
    ]
    if not texts:
        return f"{domain.alpha2} has no rule that holds this channel."
    lead = "two rules that it straddles" if texts[1:] else "the rule"
    return f"{domain.alpha2} has {lead}: {'; and '.join(texts)}."


def _radio_links(scene: Scene, channel: Channel, ruled: Channel) -> Iterator[Finding]:
    if channel.disabled:
        yield Finding(Layer.RADIO, f"{scene.phy} has the channel disabled.")
        return
    widths = "/".join(map(str, scene.usage.widths_mhz(channel))) or "under 20"
    facts = ", ".join((f"{channel.max_power_dbm} dBm", f"{widths} MHz wide", *marks_of(channel)))
    yield Finding(Layer.RADIO, f"{scene.phy} has it enabled: {facts}.")
    if ruled.disabled:
        message = "The rules in force leave it out, so it is left over from an earlier country"
        yield Finding(Layer.COUNTRY, f"{message} or the driver enabled it.", inferred=True)
    elif channel.max_power_dbm < ruled.max_power_dbm:
        message = (
            f"The rules allow {ruled.max_power_dbm} dBm; the lower power is the driver's limit."
        )
        yield Finding(Layer.DRIVER, message, inferred=True)


def marks_of(channel: Channel) -> list[str]:
    marks = {"no-IR": channel.no_ir, "radar": channel.radar, "indoor only": channel.indoor_only}
    return [name for name, is_set in marks.items() if is_set]


def _beacon_hint(scene: Scene, channel: Channel, ruled: Channel) -> Finding | None:
    if ruled.no_ir and not channel.no_ir and not channel.disabled:
        if not (scene.world_roaming and channel.takes_beacon_hints):
            return Finding(Layer.DRIVER, "The driver has lifted the rule's no-IR.", inferred=True)
        return Finding(
            Layer.BEACON_HINT,
            "An AP's beacon was heard here, which lifted no-IR until the next disconnect.",
            inferred=channel.freq_khz not in (scene.status.get("beacon_hints") or ()),
        )
    if not channel.no_ir:
        return None
    if scene.self_managed:
        message = "The kernel's beacon hints cannot lift no-IR on a self-managed radio."
    elif not scene.world_roaming:
        message = "No beacon can lift no-IR: that happens only in the world domain."
    elif not channel.takes_beacon_hints:
        where = "a radar channel" if channel.radar else "channels 1-11"
        message = f"No beacon can lift no-IR on {where}."
    else:
        message = (
            "Hearing any AP's beacon here in a scan would lift no-IR, unless the driver has opted "
            "out. The next scan could then find a hidden network."
        )
    return Finding(Layer.BEACON_HINT, message)


def _alternatives(scene: Scene, slot: Slot, width_mhz: int) -> Iterator[Alternative]:
    """This channel at its widest, then the band at the wanted width or the nearest below."""
    usage = scene.usage
    own_width_mhz = max(usage.host_widths_mhz(slot), default=None)
    if own_width_mhz:
        yield Alternative(own_width_mhz, (slot,), bool(usage.host(slot, own_width_mhz).cac_ms))
    neighbours = [channel for channel in usage.channels if channel.band is slot.band]
    for width in reversed([width for width in slot.band.widths_mhz if width <= width_mhz]):
        verdicts = {channel: usage.host(channel, width) for channel in neighbours}
        working = {channel: verdict for channel, verdict in verdicts.items() if verdict.allowed}
        for needs_check in (False, True):
            slots = [c for c, verdict in working.items() if bool(verdict.cac_ms) is needs_check]
            if slots:
                yield Alternative(width, tuple(slots), needs_check)
        if working:
            return
