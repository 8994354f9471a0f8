"""Whether each hostapd configuration can start, in the country that it will be in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from regd.diagnose.ap.hostapd import HostapdConfig, HostapdError
from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.radio_view import Scene, predicted_scene
from regd.diagnose.evidence.snapshot import System
from regd.diagnose.why.causes import Layer, causes_of
from regd.errors import RegdError
from regd.policy.settings import CellMode, Environment
from regd.rules.countries import CountryError, parse_country
from regd.rules.domain import WORLD
from regd.rules.spectrum import (
    SUBCHANNEL_KHZ,
    Band,
    Block,
    Slot,
    blocks_around,
    numbers_text,
    slot_of,
    standard_channels,
)
from regd.rules.usage import Bar, Usage, Verdict

_NAME_COUNTRY = "Set country_code to the country that the device is in."
_RADAR_BARS = (Bar.NO_DFS_REGION, Bar.NO_RADAR_DETECTION)


def check(system: System) -> Iterator[Finding]:
    for config in system.hostapds:
        try:
            for finding in _check_file(system, config):
                yield replace(finding, message=f"{config.path}: {finding.message}")
        except HostapdError as error:
            message = f"{config.path}: {error.message}."
            yield Finding(Id.HOSTAPD_SETTING, Severity.ERROR, message, error.remedy)


def _check_file(system: System, config: HostapdConfig) -> Iterator[Finding]:
    if config.misspelling:
        yield Finding(
            Id.HOSTAPD_FILE_FORMAT,
            Severity.WARNING,
            f"hostapd is stricter than regd, and may refuse this file: {config.misspelling}.",
            "Save it as plain UTF-8 with Unix line ends, each setting as key=value and no more.",
        )
    if fault := _country_fault(system, config):
        yield Finding(Id.HOSTAPD_COUNTRY, Severity.ERROR, f"{fault.message}.", fault.remedy)
        return
    if config.checks_radar and not config.number("ieee80211d"):
        message = "hostapd refuses ieee80211h=1 without ieee80211d=1."
        yield Finding(Id.HOSTAPD_SETTING, Severity.ERROR, message, "Add ieee80211d=1.")
    if Band.S1G in config.bands:
        return  # each vendor's hostapd numbers these channels in its own way
    slots = [] if config.picks_channel else [config.slot]
    if scene := _scene(system, config, slots):
        site = _Site(config, scene)
        for finding in site.check_fixed(slots[0]) if slots else site.check_automatic():
            yield _softened(system, config, finding)


def _country_fault(system: System, config: HostapdConfig) -> RegdError | None:
    if "country_code" not in config.values:
        needs_it = config.number("ieee80211d")
        message = "hostapd refuses ieee80211d=1 without a country_code"
        return RegdError(message, _NAME_COUNTRY) if needs_it else None
    if config.country == WORLD:
        message = "country_code=00 is the world domain, which hostapd refuses as a country"
        return RegdError(message, _NAME_COUNTRY)
    try:
        country = parse_country(config.country)
        if system.database:
            system.database.usable_domain(country)
    except CountryError as error:
        return RegdError(f"country_code cannot be used: {error.message}", error.remedy)
    return None


def _scene(system: System, config: HostapdConfig, slots: list[Slot]) -> Scene | None:
    """The radio's real table if that is the one that hostapd will meet; else a prediction."""
    settings = system.config.settings
    locked = settings.country if settings.lock and system.has_service else None
    country = locked or config.country
    outdoor = config.is_outdoor or settings.environment is Environment.OUTDOOR
    real = _real_scene(system, config)
    in_force = system.domain_in_force.alpha2 if system.domain_in_force else None
    if real and system.running and (real.self_managed or country in ("", in_force)):
        own = real.usage
        usage = Usage(own.channels, own.dfs_region, outdoor=outdoor, abilities=own.abilities)
        return replace(real, usage=usage, database=system.database, status=system.running.status)
    entry = system.entry(country or system.chosen_country) or system.entry(WORLD)
    if system.database is None or entry is None or entry.fault:
        return None
    channels = real.usage.channels if real else dict.fromkeys((*standard_channels(), *slots))
    abilities = real.usage.abilities if real else None
    return predicted_scene(system.database, entry.alpha2, outdoor, channels, abilities)


def _real_scene(system: System, config: HostapdConfig) -> Scene | None:
    readout = system.running.readout if system.running else None
    for interface in readout.interfaces if readout else ():
        if system.running and readout and interface.name == config.values.get("interface"):
            return system.running.scene(readout.radio_of(interface))
    return None


def _softened(system: System, config: HostapdConfig, finding: Finding) -> Finding:
    """An image that takes its country from the cell network has none to be judged by yet."""
    follows_cell = system.has_service and system.config.settings.cell.mode is not CellMode.OFF
    if not follows_cell or config.country or system.chosen_country:
        return finding
    remedy = f"Order hostapd after regd-wait-country.service. {finding.remedy}"
    return replace(finding, severity=Severity.WARNING, remedy=remedy)


@dataclass(frozen=True)
class _Site:
    """One configuration, on one radio in one country."""

    config: HostapdConfig
    scene: Scene

    def check_fixed(self, slot: Slot) -> Iterator[Finding]:
        narrowest_mhz, width_mhz = slot.band.widths_mhz[0], self.config.width_mhz(slot.band)
        if finding := self._judge(slot, Block(slot.freq_khz, narrowest_mhz), Id.HOSTAPD_CHANNEL):
            yield finding
            return
        if width_mhz == narrowest_mhz:
            return
        try:
            blocks = self._blocks(slot, width_mhz)
        except HostapdError as error:
            message, remedy = f"{error.message}.", f"{error.remedy} {self._what_works(slot.band)}"
            yield Finding(Id.HOSTAPD_WIDTH, Severity.ERROR, message, remedy)
            return
        findings = [self._judge(slot, block, Id.HOSTAPD_WIDTH) for block in blocks]
        if all(findings):
            yield from filter(None, findings[:1])
        elif self.config.second_centre:
            yield from self._check_second_segment(slot.band)

    def check_automatic(self) -> Iterator[Finding]:
        candidates = self.config.candidates
        may_check = self.config.checks_radar and not self.config.number("acs_exclude_dfs")
        open_slots = [s for s in candidates if self._works(s, s.band.widths_mhz[0], may_check)]
        band = self.config.bands[0]
        if not open_slots:
            among = f"none of {numbers_text(candidates)}" if candidates else "none that is listed"
            message = f"hostapd is to choose a channel, but can host on {among} {self._where}."
            if self.scene.domain.alpha2 == WORLD:
                remedy = _NAME_COUNTRY
            else:
                remedy = f"Change chanlist, freqlist or hw_mode. {self._what_works(band)}"
            yield Finding(Id.HOSTAPD_CHANNEL, Severity.ERROR, message, remedy)
        elif not any(self._works(s, self.config.width_mhz(s.band), may_check) for s in open_slots):
            message = (
                f"hostapd is to choose a channel {self.config.width_mhz(band)} MHz wide, but none "
                f"of {numbers_text(open_slots)} has that width {self._where}."
            )
            remedy = f"Use a narrower width. {self._what_works(band)}"
            yield Finding(Id.HOSTAPD_WIDTH, Severity.ERROR, message, remedy)

    @property
    def _where(self) -> str:
        if self.scene.self_managed:
            return f"under the rules of {self.scene.phy}'s firmware"
        code = self.scene.domain.alpha2
        return "in the world domain (00)" if code == WORLD else f"in {code}"

    def _blocks(self, slot: Slot, width_mhz: int) -> list[Block]:
        """The blocks that fit the file's secondary channel and centre; hostapd needs one."""
        config, wide = self.config, f"{slot.label} at {width_mhz} MHz"
        blocks = list(blocks_around(slot, width_mhz))
        if not blocks:
            raise HostapdError(f"IEEE 802.11 has no block for {wide}", "Use a narrower width.")
        if slot.band is not Band.GHZ_6:
            fitting = [block for block in blocks if _side(slot, block) in config.sides]
            if not fitting:
                flag = f"[HT40{'+' if _side(slot, blocks[0]) > 0 else '-'}]"
                raise HostapdError(
                    f"{wide} needs {flag} in ht_capab, with ieee80211n=1",
                    f"Make {flag} its only HT40 flag.",
                )
            blocks = fitting
        centre = config.number(config.centre_key) if width_mhz >= 80 else 0
        centres = {Slot(slot.band, block.center_khz).number: block for block in blocks}
        if centre and centre not in centres:
            right = " or ".join(map(str, centres))
            raise HostapdError(
                f"the centre of {wide} is {right}, not {centre}", f"Correct {config.centre_key}."
            )
        return [centres[centre]] if centre else blocks

    def _check_second_segment(self, band: Band) -> Iterator[Finding]:
        centre = slot_of(band, self.config.second_centre)
        if centre:
            block = Block(centre.freq_khz, 80)
            first = Slot(band, block.subchannels_khz[0])
            yield from filter(None, [self._judge(first, block, Id.HOSTAPD_WIDTH)])

    def _judge(self, slot: Slot, block: Block, finding_id: Id) -> Finding | None:
        verdict = self._host(slot, block.width_mhz, block.center_khz)
        is_wide = finding_id is Id.HOSTAPD_WIDTH
        subject = f"{slot.label} at {block.width_mhz} MHz" if is_wide else slot.label
        remedy = f"Choose another {'width' if is_wide else 'channel'}."
        if verdict.allowed:
            checks_radar = (
                self.config.checks_radar or self.scene.usage.abilities.checks_radar_itself
            )
            if checks_radar or not self._has_radar(block):
                return None
            finding_id = Id.HOSTAPD_RADAR
            message = f"{subject} needs a radar check {self._where}, which is not turned on."
            remedy = "Add ieee80211d=1 and ieee80211h=1, with a country_code."
        elif (bar := verdict.obstacles[0].bar) is Bar.INDOOR_ONLY:
            setting = "country3=0x4f" if self.config.is_outdoor else "regd's environment"
            message = f"{subject} is for indoor use {self._where}, but {setting} says outdoors."
        else:
            cause = causes_of(self.scene, slot, block.width_mhz, verdict)[0]
            finding_id = Id.HOSTAPD_RADAR if bar in _RADAR_BARS else finding_id
            message = f"hostapd cannot start on {subject}. {cause.message}"
            if cause.layer is Layer.COUNTRY and not self.config.country:
                remedy = _NAME_COUNTRY
        remedy += f" {self._what_works(slot.band)}"
        return Finding(finding_id, Severity.ERROR, message, remedy)

    def _host(self, slot: Slot, width_mhz: int, center_khz: int | None = None) -> Verdict:
        """Radar that was heard is no fault of the file: hostapd moves to another channel."""
        verdict = self.scene.usage.host(slot, width_mhz, center_khz)
        lasting = tuple(each for each in verdict.obstacles if each.bar is not Bar.RADAR_HEARD)
        return replace(verdict, obstacles=lasting)

    def _has_radar(self, block: Block) -> bool:
        members = map(self.scene.usage.channel, block.subchannels_khz)
        return any(member and member.radar for member in members)

    def _works(self, slot: Slot, width_mhz: int, may_check_radar: bool) -> bool:
        return any(
            self._host(slot, width_mhz, block.center_khz).allowed
            and (may_check_radar or not self._has_radar(block))
            for block in blocks_around(slot, width_mhz)
        )

    def _what_works(self, band: Band) -> str:
        plain = self._widest(band, self.config.checks_radar)
        with_radar = {s: w for s, w in self._widest(band, True).items() if s not in plain}
        if not plain and not with_radar:
            return f"No {band.label} channel can host {self._where}."
        text = f"These work {self._where}: {_widths_text(plain)}." if plain else ""
        if with_radar:
            text += f" With ieee80211h=1, {'so do' if plain else 'these work:'} "
            text += f"{_widths_text(with_radar)}."
        return text.strip()

    def _widest(self, band: Band, may_check_radar: bool) -> dict[Slot, int]:
        """Each channel that can host, with its greatest width."""
        return {
            slot: width_mhz
            for slot in standard_channels(band)
            for width_mhz in band.widths_mhz
            if self._works(slot, width_mhz, may_check_radar)
        }


def _side(slot: Slot, block: Block) -> int:
    """Where the secondary channel lies: 1 above the primary, -1 below."""
    return -1 if (slot.freq_khz - block.start_khz) // SUBCHANNEL_KHZ % 2 else 1


def _widths_text(widest_mhz: dict[Slot, int]) -> str:
    groups: dict[int, list[Slot]] = {}
    for slot, width_mhz in widest_mhz.items():
        groups.setdefault(width_mhz, []).append(slot)
    return "; ".join(
        f"{numbers_text(slots)} {'at' if width_mhz == 20 else 'up to'} {width_mhz} MHz"
        for width_mhz, slots in groups.items()
    )
