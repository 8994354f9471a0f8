"""Whether each hostapd configuration can start, in the country that it will be in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from regd.diagnose.ap.hostapd import HostapdConfig, HostapdError
from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.radio_view import RadioView, predicted_view
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.diagnose.why.causes import causes_of
from regd.diagnose.why.facts import Layer
from regd.errors import RegdError
from regd.policy.settings import CellMode, Environment
from regd.rules.countries import ISO_COUNTRIES, CountryError, parse_country
from regd.rules.domain import WORLD
from regd.rules.spectrum import (
    SUBCHANNEL_KHZ,
    Band,
    Chandef,
    ChannelId,
    chandefs_around,
    channel_by_number,
    numbers_text,
    standard_channels,
)
from regd.rules.usage import BlockReason, ChannelVerdict, Usage

_NAME_COUNTRY = "Set country_code to the country that the device is in."
_NO_RULES = "Update wireless-regdb. Until then, remove country_code, ieee80211d and ieee80211h."
_RADAR_REASONS = (BlockReason.NO_DFS_REGION, BlockReason.NO_RADAR_DETECTION)


def check(system: SystemSnapshot) -> Iterator[Finding]:
    for config in system.hostapds:
        try:
            for finding in _check_file(system, config):
                yield replace(finding, message=f"{config.path}: {finding.message}")
        except HostapdError as error:
            message = f"{config.path}: {error.message}."
            yield Finding(Id.HOSTAPD_SETTING, Severity.ERROR, message, error.remedy)


def _check_file(system: SystemSnapshot, config: HostapdConfig) -> Iterator[Finding]:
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
    channel_ids = [] if config.picks_channel else [config.channel_id]
    if view := _view(system, config, channel_ids):
        site = _Site(config, view)
        for finding in site.check_fixed(channel_ids[0]) if channel_ids else site.check_automatic():
            yield _softened(system, config, finding)


def _country_fault(system: SystemSnapshot, config: HostapdConfig) -> RegdError | None:
    if "country_code" not in config.values:
        needs_it = config.number("ieee80211d")
        message = "hostapd refuses ieee80211d=1 without a country_code"
        return RegdError(message, _NAME_COUNTRY) if needs_it else None
    if config.country == WORLD:
        message = "country_code=00 is the world domain, which hostapd refuses as a country"
        return RegdError(message, _NAME_COUNTRY)
    if not config.country:
        return RegdError("country_code is empty, which hostapd refuses", _NAME_COUNTRY)
    try:
        country = parse_country(config.country)
        if system.database:
            system.database.usable_domain(country)
    except CountryError as error:
        remedy = error.remedy
        if WORLD in remedy:  # the advice for other files, which hostapd would refuse
            remedy = _NO_RULES if config.country in ISO_COUNTRIES else _NAME_COUNTRY
        return RegdError(f"country_code cannot be used: {error.message}", remedy)
    return None


def _view(
    system: SystemSnapshot, config: HostapdConfig, channel_ids: list[ChannelId]
) -> RadioView | None:
    """The radio's real table if that is the one that hostapd will meet; else a prediction."""
    settings = system.config.settings
    locked = settings.country if settings.lock and system.has_service else None
    country = locked or config.country
    outdoor = config.is_outdoor or settings.environment is Environment.OUTDOOR
    real = _real_view(system, config)
    in_force = system.domain_in_force.alpha2 if system.domain_in_force else None
    if real and system.running and (real.self_managed or country in ("", in_force)):
        own = real.usage
        usage = Usage(own.channels, own.dfs_region, outdoor=outdoor, abilities=own.abilities)
        return replace(real, usage=usage, database=system.database, status=system.running.status)
    entry = system.entry(country or system.chosen_country) or system.entry(WORLD)
    if system.database is None or entry is None or entry.fault:
        return None
    channels = real.usage.channels if real else dict.fromkeys((*standard_channels(), *channel_ids))
    abilities = real.usage.abilities if real else None
    return predicted_view(system.database, entry.alpha2, outdoor, channels, abilities)


def _real_view(system: SystemSnapshot, config: HostapdConfig) -> RadioView | None:
    readout = system.running.readout if system.running else None
    for interface in readout.interfaces if readout else ():
        if system.running and readout and interface.name == config.values.get("interface"):
            return system.running.view(readout.radio_of(interface))
    return None


def _softened(system: SystemSnapshot, config: HostapdConfig, finding: Finding) -> Finding:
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
    view: RadioView

    def check_fixed(self, channel_id: ChannelId) -> Iterator[Finding]:
        narrowest_mhz, width_mhz = (
            channel_id.band.widths_mhz[0],
            self.config.width_mhz(channel_id.band),
        )
        if finding := self._judge(
            channel_id, Chandef(channel_id.freq_khz, narrowest_mhz), Id.HOSTAPD_CHANNEL
        ):
            yield finding
            return
        if width_mhz == narrowest_mhz:
            return
        try:
            chandefs = self._chandefs(channel_id, width_mhz)
        except HostapdError as error:
            message, remedy = (
                f"{error.message}.",
                f"{error.remedy} {self._what_works(channel_id.band)}",
            )
            yield Finding(Id.HOSTAPD_WIDTH, Severity.ERROR, message, remedy)
            return
        findings = [self._judge(channel_id, chandef, Id.HOSTAPD_WIDTH) for chandef in chandefs]
        if all(findings):
            yield from filter(None, findings[:1])
        elif self.config.second_centre:
            yield from self._check_second_segment(channel_id.band)

    def check_automatic(self) -> Iterator[Finding]:
        candidates = self.config.candidates
        may_check = self.config.checks_radar and not self.config.number("acs_exclude_dfs")
        open_channel_ids = [
            s for s in candidates if self._works(s, s.band.widths_mhz[0], may_check)
        ]
        band = self.config.bands[0]
        if not open_channel_ids:
            among = f"none of {numbers_text(candidates)}" if candidates else "none that is listed"
            message = (
                f"hostapd must choose a channel, but can start an AP on {among} {self._where}."
            )
            if self.view.domain.alpha2 == WORLD:
                remedy = _NAME_COUNTRY
            else:
                remedy = f"Change chanlist, freqlist or hw_mode. {self._what_works(band)}"
            yield Finding(Id.HOSTAPD_CHANNEL, Severity.ERROR, message, remedy)
        elif not any(
            self._works(s, self.config.width_mhz(s.band), may_check) for s in open_channel_ids
        ):
            message = (
                f"hostapd must choose a channel {self.config.width_mhz(band)} MHz wide, but none "
                f"of {numbers_text(open_channel_ids)} has that width {self._where}."
            )
            remedy = f"Use a narrower width. {self._what_works(band)}"
            yield Finding(Id.HOSTAPD_WIDTH, Severity.ERROR, message, remedy)

    @property
    def _where(self) -> str:
        if self.view.self_managed:
            return f"under the rules of {self.view.phy}'s firmware"
        code = self.view.domain.alpha2
        return "in the world domain (00)" if code == WORLD else f"in {code}"

    def _chandefs(self, channel_id: ChannelId, width_mhz: int) -> list[Chandef]:
        """The chandefs that fit the file's secondary channel and centre; hostapd needs one."""
        config, wide = self.config, f"{channel_id.label} at {width_mhz} MHz"
        chandefs = list(chandefs_around(channel_id, width_mhz))
        if not chandefs:
            raise HostapdError(
                f"IEEE 802.11 has no bonded channel for {wide}", "Use a narrower width."
            )
        if channel_id.band is not Band.GHZ_6:
            fitting = [
                chandef for chandef in chandefs if _side(channel_id, chandef) in config.sides
            ]
            if not fitting:
                flag = f"[HT40{'+' if _side(channel_id, chandefs[0]) > 0 else '-'}]"
                raise HostapdError(
                    f"{wide} needs {flag} in ht_capab, with ieee80211n=1",
                    f"Make {flag} its only HT40 flag.",
                )
            chandefs = fitting
        centre = config.number(config.centre_key) if width_mhz >= 80 else 0
        centres = {
            ChannelId(channel_id.band, chandef.center_khz).number: chandef for chandef in chandefs
        }
        if centre and centre not in centres:
            right = " or ".join(map(str, centres))
            raise HostapdError(
                f"the centre of {wide} is {right}, not {centre}", f"Correct {config.centre_key}."
            )
        return [centres[centre]] if centre else chandefs

    def _check_second_segment(self, band: Band) -> Iterator[Finding]:
        centre = channel_by_number(band, self.config.second_centre)
        if centre:
            chandef = Chandef(centre.freq_khz, 80)
            first = ChannelId(band, chandef.subchannels_khz[0])
            yield from filter(None, [self._judge(first, chandef, Id.HOSTAPD_WIDTH)])

    def _judge(self, channel_id: ChannelId, chandef: Chandef, finding_id: Id) -> Finding | None:
        verdict = self._ap_verdict(channel_id, chandef.width_mhz, chandef.center_khz)
        is_wide = finding_id is Id.HOSTAPD_WIDTH
        subject = f"{channel_id.label} at {chandef.width_mhz} MHz" if is_wide else channel_id.label
        remedy = f"Choose another {'width' if is_wide else 'channel'}."
        if verdict.allowed:
            checks_radar = self.config.checks_radar or self.view.usage.abilities.checks_radar_itself
            if checks_radar or not self._has_radar(chandef):
                return None
            finding_id = Id.HOSTAPD_RADAR
            message = f"{subject} needs radar detection (DFS) {self._where}, which is off."
            remedy = "Add ieee80211d=1 and ieee80211h=1, with a country_code."
        elif (block_reason := verdict.obstacles[0].block_reason) is BlockReason.INDOOR_ONLY:
            setting = "country3=0x4f" if self.config.is_outdoor else "regd's environment"
            message = f"{subject} is for indoor use {self._where}, but {setting} says outdoors."
        else:
            cause = causes_of(self.view, channel_id, chandef.width_mhz, verdict)[0]
            finding_id = Id.HOSTAPD_RADAR if block_reason in _RADAR_REASONS else finding_id
            message = f"hostapd cannot start on {subject}. {cause.message}"
            if cause.layer is Layer.COUNTRY and not self.config.country:
                remedy = _NAME_COUNTRY
        remedy += f" {self._what_works(channel_id.band)}"
        return Finding(finding_id, Severity.ERROR, message, remedy)

    def _ap_verdict(
        self, channel_id: ChannelId, width_mhz: int, center_khz: int | None = None
    ) -> ChannelVerdict:
        """Radar that was heard is no fault of the file: hostapd moves to another channel."""
        verdict = self.view.usage.as_ap(channel_id, width_mhz, center_khz)
        lasting = tuple(
            each for each in verdict.obstacles if each.block_reason is not BlockReason.RADAR_HEARD
        )
        return replace(verdict, obstacles=lasting)

    def _has_radar(self, chandef: Chandef) -> bool:
        members = map(self.view.usage.channel, chandef.subchannels_khz)
        return any(member and member.radar for member in members)

    def _works(self, channel_id: ChannelId, width_mhz: int, may_check_radar: bool) -> bool:
        return any(
            self._ap_verdict(channel_id, width_mhz, chandef.center_khz).allowed
            and (may_check_radar or not self._has_radar(chandef))
            for chandef in chandefs_around(channel_id, width_mhz)
        )

    def _what_works(self, band: Band) -> str:
        plain = self._widest(band, self.config.checks_radar)
        with_radar = {s: w for s, w in self._widest(band, True).items() if s not in plain}
        if not plain and not with_radar:
            return f"No {band.label} channel allows an AP {self._where}."
        text = f"These work {self._where}: {_widths_text(plain)}." if plain else ""
        if with_radar:
            text += f" With ieee80211h=1, {'so do' if plain else 'these work:'} "
            text += f"{_widths_text(with_radar)}."
        return text.strip()

    def _widest(self, band: Band, may_check_radar: bool) -> dict[ChannelId, int]:
        """Each channel that allows an AP, with its greatest width."""
        return {
            channel_id: width_mhz
            for channel_id in standard_channels(band)
            for width_mhz in band.widths_mhz
            if self._works(channel_id, width_mhz, may_check_radar)
        }


def _side(channel_id: ChannelId, chandef: Chandef) -> int:
    """Where the secondary channel lies: 1 above the primary, -1 below."""
    return -1 if (channel_id.freq_khz - chandef.start_khz) // SUBCHANNEL_KHZ % 2 else 1


def _widths_text(widest_mhz: dict[ChannelId, int]) -> str:
    groups: dict[int, list[ChannelId]] = {}
    for channel_id, width_mhz in widest_mhz.items():
        groups.setdefault(width_mhz, []).append(channel_id)
    return "; ".join(
        f"{numbers_text(channel_ids)} {'at' if width_mhz == 20 else 'up to'} {width_mhz} MHz"
        for width_mhz, channel_ids in groups.items()
    )
