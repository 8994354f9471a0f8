"""Which layer put each obstacle in a channel's way, and what would remove it."""

import enum
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from regd.diagnose.evidence.radio_view import Scene
from regd.rules.channels import Channel
from regd.rules.domain import WORLD, DfsRegion, Domain
from regd.rules.spectrum import Band, Block, Slot, band_of, blocks_around, numbers_text
from regd.rules.usage import Bar, Usage, Verdict

_NON_OCCUPANCY_MINUTES = 30
_NO_SETTING = "No setting can help"
_SET_COUNTRY = "Set the country that the device is in: `regd set CC`."
_ASK_VENDOR = (
    f"{_NO_SETTING}: such limits are part of the radio's certification. Ask its vendor for "
    "newer firmware or a version for your region."
)


class Layer(enum.StrEnum):
    """Where a limit or a fact comes from. The values appear in JSON."""

    RFKILL = "rfkill"
    COUNTRY = "country"
    DATABASE = "database"
    INTERSECTION = "intersection"
    DRIVER = "driver"
    FIRMWARE = "firmware"
    RADIO = "radio"
    STANDARD = "standard"
    RADAR = "radar"
    BEACON_HINT = "beacon-hint"


@dataclass(frozen=True)
class Finding:
    layer: Layer
    message: str
    remedy: str = ""
    inferred: bool = False  # userspace cannot see it, and nothing else fits
    bar: Bar | None = None

    def to_json(self) -> dict[str, object]:
        return {
            "layer": self.layer,
            "obstacle": self.bar,
            "message": self.message,
            "remedy": self.remedy or None,
            "inferred": self.inferred,
        }


@dataclass(frozen=True)
class _Case:
    """One kind of obstacle, on some of the channels that a block needs."""

    scene: Scene
    primary: Slot
    width_mhz: int
    block: Block | None
    bar: Bar
    slots: tuple[Slot, ...]

    @property
    def channels(self) -> str:
        numbers = numbers_text(self.slots).removeprefix(f"{self.primary.band.label} ")
        return f"{'channels' if self.slots[1:] else 'channel'} {numbers}"

    @property
    def effect(self) -> str:
        """What some rules do, as the end of a sentence about them."""
        if self.bar is Bar.NO_IR:
            return f"mark {self.channels} no-IR, so a radio must not be the first to transmit there"
        if self.bar is Bar.TOO_WIDE:
            return f"do not allow a width of {self.width_mhz} MHz on {self.channels}"
        if self.bar is Bar.INDOOR_ONLY:
            return f'allow {self.channels} indoors only, and regd has environment = "outdoor"'
        return f"leave out {self.channels}"

    def imposed_by(self, domain: Domain) -> tuple[Slot, ...]:
        """The channels on which `domain` alone would raise this very obstacle."""
        usage = self.scene.under(domain)
        return tuple(slot for slot in self.slots if self._is_barred(usage, slot))

    def forbidden_by(self, domain: Domain) -> bool:
        """Whether `domain` would raise this obstacle, or a worse one."""
        disabled = replace(self, bar=Bar.DISABLED).imposed_by(domain)
        return bool(disabled or self.imposed_by(domain))

    def _is_barred(self, usage: Usage, slot: Slot) -> bool:
        if self.bar is Bar.TOO_WIDE and self.block:
            verdict = usage.join(self.primary, self.width_mhz, self.block.center_khz)
            return any(obstacle.bar is Bar.TOO_WIDE for obstacle in verdict.obstacles)
        channel = usage.channel(slot.freq_khz)
        assert channel is not None  # only an absent channel has no row, and no rule causes that
        flags = {Bar.NO_IR: channel.no_ir, Bar.INDOOR_ONLY: channel.indoor_only}
        return flags.get(self.bar, channel.disabled)


def causes_of(scene: Scene, slot: Slot, width_mhz: int, verdict: Verdict) -> list[Finding]:
    """Why a verdict is no: rfkill before anything else, then the most basic obstacle first."""
    causes = [Finding(Layer.RFKILL, switch.cause, switch.remedy) for switch in scene.switches]
    for bar in dict.fromkeys(obstacle.bar for obstacle in verdict.obstacles):
        barred = tuple(obstacle.slot for obstacle in verdict.obstacles if obstacle.bar is bar)
        case = _Case(scene, slot, width_mhz, verdict.block, bar, barred)
        causes += [replace(cause, bar=bar) for cause in _explain(case)]
    return causes


def _explain(case: _Case) -> Iterable[Finding]:
    if case.bar in (Bar.DISABLED, Bar.NO_IR, Bar.TOO_WIDE, Bar.INDOOR_ONLY):
        return _blame_rules(case)
    if case.bar is Bar.NO_DFS_REGION:
        return [_no_dfs_region(case)]
    if case.bar is Bar.RADAR_HEARD:
        return [_radar_heard(case)]
    if case.bar is Bar.NO_BLOCK:
        return [_no_block(case)]
    return [_hardware(case)]


def _blame_rules(case: _Case) -> Iterator[Finding]:
    """Hold the real table against each domain. What none accounts for is the driver's doing."""
    scene = case.scene
    unexplained = set(case.slots)
    if scene.governing is scene.private:
        suspects = [scene.governing]
    else:
        # A strict or custom driver's limits outlast the domain that brought them.
        suspects = [scene.domain, *filter(None, [scene.private])]
    for domain in suspects:
        if slots := case.imposed_by(domain):
            unexplained -= set(slots)
            blame = _global_domain if domain is scene.domain else _private_domain
            yield blame(replace(case, slots=slots), domain)
    if unexplained:
        yield _driver(replace(case, slots=tuple(s for s in case.slots if s in unexplained)))


def _global_domain(case: _Case, domain: Domain) -> Finding:
    if domain.alpha2 == WORLD:
        finding = _world(case)
    elif case.scene.intersected:
        finding = _intersection(case)
    else:
        finding = _country(case, domain)
    return _with_unmet_request(case, finding)


def _world(case: _Case) -> Finding:
    effect = "have no 6 GHz channels" if _is_missing_6ghz(case, case.scene.domain) else case.effect
    message = f"No country is in force, and the rules of the world domain (00) {effect}."
    return Finding(Layer.COUNTRY, message, _SET_COUNTRY)


def _country(case: _Case, domain: Domain) -> Finding:
    scene, code = case.scene, domain.alpha2
    entry = scene.entry(code)
    if entry and not case.forbidden_by(entry):
        return Finding(
            Layer.DATABASE,
            f"The kernel's rules for {code} {case.effect}. The database file is less strict, so "
            "the kernel has read another release of it.",
            "Run `iw reg reload`, or reboot. If an initramfs holds a copy, rebuild it.",
            inferred=True,
        )
    if _is_missing_6ghz(case, domain):
        return _no_6ghz(scene, code)
    remedy = f"{_NO_SETTING} while the device is in {code}."
    if case.bar is Bar.INDOOR_ONLY:
        remedy = f"{_NO_SETTING} outdoors. If the device is indoors, correct `environment`."
    elif scene.status.get("initiator") == "country-ie":
        remedy += ' An AP announced that country; country_ie = "intersect" distrusts APs.'
    return Finding(Layer.DATABASE, f"The rules for {code} {case.effect}.", remedy)


def _has_6ghz(domain: Domain) -> bool:
    return any(band_of(rule.end_khz - 20_000) is Band.GHZ_6 for rule in domain.rules)


def _is_missing_6ghz(case: _Case, domain: Domain) -> bool:
    return case.primary.band is Band.GHZ_6 and not _has_6ghz(domain)


def _no_6ghz(scene: Scene, code: str) -> Finding:
    if scene.database and not any(map(_has_6ghz, scene.database.domains.values())):
        return Finding(
            Layer.DATABASE,
            f"The database is too old: it has no 6 GHz rules for {code} or any other country.",
            "Update wireless-regdb.",
        )
    return Finding(
        Layer.DATABASE,
        f"The rules for {code} have no 6 GHz channels: the band is closed there, or was when this "
        "database was released.",
        f"Update wireless-regdb. If it is current, no setting can help in {code}.",
    )


def _intersection(case: _Case) -> Finding:
    sides = case.scene.sides
    lead = f"The kernel holds {_intersection_text(case.scene)}"
    guilty = [side.alpha2 for side in sides if case.forbidden_by(side)]
    if len(guilty) == len(sides) > 1:
        message = f"{lead}, and each side's rules {case.effect}."
        return Finding(Layer.INTERSECTION, message, f"{_NO_SETTING} in any of these countries.")
    if guilty:
        message = f"{lead}, and the rules for {_and(guilty)} {case.effect}."
    elif len(sides) > 1:
        message = f"{lead}. Each would allow this alone, but the shared rules {case.effect}."
    else:
        message = f"{lead}, and the rules of a side that it does not name {case.effect}."
    if (requested := case.scene.status.get("requested")) in guilty:
        remedy = f"{_NO_SETTING} while the device is in {requested}."
        return Finding(Layer.INTERSECTION, message, remedy)
    is_inferred = not guilty and len(sides) < 2
    return Finding(Layer.INTERSECTION, message, _leave_intersection(case.scene), is_inferred)


def _intersection_text(scene: Scene) -> str:
    """Such as "the intersection (98) of DE and US (from phy1's driver)"."""
    hinted = {
        radio.private_domain.alpha2: f" (from {radio.name}'s driver)"
        for radio in scene.snapshot.radios
        if radio.private_domain and not radio.self_managed
    }
    codes = list(dict.fromkeys(scene.status.get("intersection") or ()))
    names = [code + hinted.get(code, "") for code in codes]
    if not names:
        return "an intersection (98) of countries"
    return f"the intersection (98) of {_and(names if names[1:] else [*names, 'another country'])}"


def _leave_intersection(scene: Scene) -> str:
    """The daemon knows best how to get its chosen country into force."""
    if scene.status.get("requested") and scene.status.get("remedy"):
        return str(scene.status["remedy"])
    return (
        "Correct the side that names the wrong country; `regd status` shows where each came from."
    )


def _with_unmet_request(case: _Case, finding: Finding) -> Finding:
    """When the chosen country is not in force, getting it there is the remedy, if it helps."""
    status = case.scene.status
    requested = status.get("requested")
    if requested in (None, "", case.scene.domain.alpha2) or finding.layer is Layer.INTERSECTION:
        return finding
    entry = case.scene.entry(requested)
    if entry and case.forbidden_by(entry):
        remedy = f"{_NO_SETTING} in {requested}, the chosen country, whose rules forbid it too."
        return replace(finding, remedy=remedy)
    reason = str(status.get("reason") or "").rstrip(".")
    unmet = f"{requested} is chosen but not in force{f': {reason}' if reason else ''}."
    remedy = status.get("remedy") or "`regd status` shows what holds it back."
    return replace(
        finding, layer=Layer.COUNTRY, message=f"{finding.message} {unmet}", remedy=remedy
    )


def _private_domain(case: _Case, domain: Domain) -> Finding:
    scene = case.scene
    if scene.self_managed:
        return _firmware(case, domain)
    message = (
        f"{scene.phy}'s driver gave it rules of its own ({domain.alpha2}), which {case.effect}."
    )
    if scene.governing is not domain:
        message += " They still bind it, so the driver is one that a country can only narrow."
        return Finding(Layer.DRIVER, message, _ASK_VENDOR, inferred=True)
    if scene.entry(domain.alpha2) is None:
        return Finding(Layer.DRIVER, message, _ASK_VENDOR)
    if scene.intersected:  # the kernel ignores a plain `regd set` now
        return Finding(Layer.DRIVER, message, _leave_intersection(scene))
    remedy = (
        f"If the device is not in {domain.alpha2}, run `regd set CC`. Some drivers keep their own "
        "country's limits even then."
    )
    return Finding(Layer.DRIVER, message, remedy)


def _firmware(case: _Case, domain: Domain) -> Finding:
    scene, code = case.scene, domain.alpha2
    message = f"{scene.phy} is self-managed: its firmware's rules ({code}) {case.effect}."
    # The code says little: firmware often shows the right country with fewer rules.
    for country in dict.fromkeys((code, scene.domain.alpha2)):
        entry = scene.entry(country) if country != WORLD else None
        if entry:
            verb = "forbid it too" if case.forbidden_by(entry) else "would allow it"
            message += f" The database's rules for {country} {verb}."
    remedy = f"{_NO_SETTING} here: the firmware decides, and the kernel's country does not bind it."
    if code == WORLD:
        remedy += " Some firmware learns its country from nearby APs, so a scan may change this."
    return Finding(Layer.FIRMWARE, message, remedy)


def _driver(case: _Case) -> Finding:
    """The rules in force allow it, and the radio's table does not."""
    scene = case.scene
    state = {
        Bar.NO_IR: "marked no-IR",
        Bar.TOO_WIDE: f"held below {case.width_mhz} MHz",
        Bar.INDOOR_ONLY: "marked indoor-only",
    }.get(case.bar, "switched off")
    lead = (
        f"The rules in force ({scene.governing.alpha2}) allow this, but {scene.phy} has "
        f"{case.channels} {state}"
    )
    if scene.skips_cell_country and not scene.self_managed:
        return Finding(
            Layer.COUNTRY,
            f"{lead}. A cell network set the country, and this radio does not take such hints.",
            'Set mode = "user" under [cell] in regd.toml.',
            inferred=True,
        )
    layer = Layer.FIRMWARE if scene.self_managed else Layer.DRIVER
    message = f"{lead}. That is the {layer}'s doing, from an EEPROM or a vendor's table."
    return Finding(layer, message, _ASK_VENDOR, inferred=True)


def _no_dfs_region(case: _Case) -> Finding:
    scene, code = case.scene, case.scene.domain.alpha2
    needs = f"An AP must check {case.channels} for radar, and the kernel starts no check without a "
    needs += "DFS region."
    elsewhere = "Host on a channel that needs no radar check."
    if scene.self_managed:
        message = f"{needs} {scene.phy}'s firmware names none."
        return Finding(Layer.FIRMWARE, message, f"{_NO_SETTING} here. {elsewhere}")
    if code == WORLD:
        return Finding(Layer.COUNTRY, f"{needs} The world domain (00) has none.", _SET_COUNTRY)
    if scene.intersected:
        regions = [f"{side.alpha2}: {side.dfs_region.label}" for side in scene.sides]
        message = f"{needs} It holds {_intersection_text(scene)}, whose sides share none"
        message += f" ({', '.join(regions)})." if regions else "."
        return Finding(Layer.INTERSECTION, message, _leave_intersection(scene))
    entry = scene.entry(code)
    if entry and entry.dfs_region is not DfsRegion.UNSET:
        message = f"{needs} Its rules for {code} have none, although the database file names one."
        return Finding(Layer.DATABASE, message, "Run `iw reg reload`, or reboot.")
    message = f"{needs} The database gives {code} radar rules but no DFS region."
    return Finding(
        Layer.DATABASE, message, f"{_NO_SETTING} until the database has one. {elsewhere}"
    )


def _radar_heard(case: _Case) -> Finding:
    ages_ms = (slot.dfs_state_age_ms for slot in case.slots if isinstance(slot, Channel))
    minutes = max(1, _NON_OCCUPANCY_MINUTES - min(ages_ms, default=0) // 60_000)
    return Finding(
        Layer.RADAR,
        f"Radar was heard on {case.channels}, and no AP may return for "
        f"{_NON_OCCUPANCY_MINUTES} minutes after that.",
        f"Wait {minutes} min, or host on another channel.",
    )


def _no_block(case: _Case) -> Finding:
    widths = [str(w) for w in case.primary.band.widths_mhz if blocks_around(case.primary, w)]
    return Finding(
        Layer.STANDARD,
        f"IEEE 802.11 has no block {case.width_mhz} MHz wide that holds {case.channels}.",
        f"Use a width of {_and(widths, 'or')} MHz.",
    )


def _hardware(case: _Case) -> Finding:
    scene, band = case.scene, case.primary.band
    abilities = scene.usage.abilities
    if case.bar is Bar.NO_AP_MODE:
        lack = "cannot be an access point"
    elif case.bar is Bar.TOO_WIDE_FOR_RADIO:
        lack = f"supports at most {abilities.widest_mhz[band]} MHz in {band.label}"
    elif case.bar is Bar.NO_RADAR_DETECTION:
        width = f" at {case.width_mhz} MHz" if abilities.widest_radar_mhz else ""
        lack = f"cannot listen for radar{width}, which an AP on {case.channels} must do"
    elif any(channel.band is band for channel in scene.usage.channels):
        lack = f"does not have {case.channels}"
    else:
        lack = f"does not have the {band.label} band"
    return Finding(
        Layer.RADIO,
        f"{scene.phy or 'The radio'} {lack}.",
        f"{_NO_SETTING}: the hardware or its driver lacks this.",
    )


def _and(words: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if words[1:] else words[0]
