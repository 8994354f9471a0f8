"""Every place that names a country."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from regd.diagnose.ap.hostapd import HostapdConfig
from regd.diagnose.evidence.kernel_build import KernelBuild
from regd.diagnose.evidence.layered import MOST_TEXT_BYTES, effective_files, logical_lines
from regd.errors import RegdError
from regd.files import Root
from regd.kernel.set_reg import REGDOM_PARAMETER
from regd.policy.candidate import Candidate
from regd.policy.selection import Source
from regd.policy.settings import Config
from regd.rules.countries import CountryError, parse_country
from regd.rules.domain import WORLD
from regd.sources.legacy_files import read_legacy_files
from regd.sources.timezone import read_timezone
from regd.system.paths import STATE_DIRECTORY
from regd.text import printable

_STATE_FILE = f"{STATE_DIRECTORY}/state.json"
_BOOT_FILES = (
    "/boot/cmdline.txt",
    "/boot/firmware/cmdline.txt",
    "/boot/extlinux/extlinux.conf",
    "/boot/uEnv.txt",
    "/boot/armbianEnv.txt",
    "/etc/kernel/cmdline",
    "/etc/default/grub",
)
_BOOT_DIRECTORIES = {"/etc/default/grub.d": ".cfg", "/boot/loader/entries": ".conf"}

# One word, in any quotes or none. It ends at "=", so two joined lines cannot show a secret.
_VALUE = r"""\s*+["'\u2018\u201c\u201e]?\s*+([^\s"'\u2019\u201c\u201d#;,=}\\]*)"""
_PARAMETER = r"ieee80211[_-]regdom="


def _reader(before_value: str) -> Callable[[str], str]:
    """A reader that gives the last value of a setting in a text, or nothing."""
    pattern = re.compile(before_value + _VALUE, re.IGNORECASE)

    def last_value(text: str) -> str:
        lines = (re.sub(r"\s#.*", "", line) for line in logical_lines(text))
        return next(reversed([value for line in lines for value in pattern.findall(line)]), "")

    return last_value


_command_line = _reader(rf"(?<![\w.])cfg80211\.{_PARAMETER}")
_modprobe_option = _reader(rf"^options\s+cfg80211\s(?:.*\s)?{_PARAMETER}")
_country_key = _reader(r"^country\s*=")
_netplan_key = _reader(r"""(?:^|[{,]\s*)["']?regulatory-domain["']?\s*:""")
_uci_option = _reader(r"""^option\s+["']?country["']?\s""")


@dataclass(frozen=True)
class CountrySetting:
    path: str  # safe to print
    candidate: Candidate  # with a country, or invalid
    source: Source | None = None  # one of regd's own sources
    program: str = ""  # or the program that sends this country to the kernel when it starts

    @property
    def country(self) -> str | None:
        return self.candidate.country

    @property
    def is_modprobe_option(self) -> bool:
        return "/modprobe.d/" in self.path


class CountrySettingReader:
    """Collects places. A file that cannot be read goes into `failures`, and stops nothing."""

    def __init__(self, root: Root) -> None:
        self._root = root
        self.failures: list[RegdError] = []

    def read(
        self, config: Config, builds: list[KernelBuild], hostapds: list[HostapdConfig]
    ) -> list[CountrySetting]:
        own = [*self._regd_sources(config), *self._parameters(builds)]
        others = [*self._programs()]
        for hostapd in hostapds:
            others += _setting(hostapd.path, hostapd.country, program="hostapd")
        return [setting for setting in own + others if setting.country or setting.candidate.invalid]

    def _regd_sources(self, config: Config) -> Iterator[CountrySetting]:
        settings = config.settings
        source = Source.LOCK if settings.lock else Source.CONFIG
        path = config.country_path or "the faulty configuration"
        yield from _setting(path, settings.country or "", source)
        for setting in self._scan([_STATE_FILE], _stored_country, Source.USER):
            yield CountrySetting("`regd set`", setting.candidate, Source.USER)
        for path, candidate in read_legacy_files(self._root).items():
            yield CountrySetting(path, candidate, Source.OLDER_FILE)
        if settings.follow_timezone:
            yield CountrySetting("the time zone", read_timezone(self._root), Source.TIMEZONE)

    def _parameters(self, builds: list[KernelBuild]) -> list[CountrySetting]:
        """ieee80211_regdom: on a command line, which prevails, or in modprobe's options."""
        source = Source.KERNEL_PARAMETER
        boot_files = list(_BOOT_FILES)
        for directory, ending in _BOOT_DIRECTORIES.items():
            boot_files += self._files_in(directory, ending)
        country_settings = self._scan(boot_files, _command_line, source)
        for build in builds:
            built_in = _command_line(build.options.get("CMDLINE", ""))
            country_settings += _setting(f"CONFIG_CMDLINE of {build.name}", built_in, source)
        options = effective_files(self._root, "modprobe.d", ".conf")
        country_settings += self._scan(options[::-1], _modprobe_option, source)
        if self._root.is_live:
            running = self._scan(["/proc/cmdline"], _command_line, source)
            running += self._scan([REGDOM_PARAMETER], str.strip, source)
            for now in running:
                # Name the file that a person can edit, where there is one.
                same = [
                    setting for setting in country_settings if setting.country == now.country
                ] or [now]
                country_settings = same + [
                    setting for setting in country_settings if setting not in same
                ]
        return [
            setting for setting in country_settings if setting.country != WORLD
        ]  # the parameter's default

    def _programs(self) -> Iterator[CountrySetting]:
        supplicant = ["/etc/wpa_supplicant.conf", *self._files_in("/etc/wpa_supplicant", ".conf")]
        yield from self._scan(supplicant, _country_key, program="wpa_supplicant")
        yield from self._scan(["/etc/iwd/main.conf"], _country_key, program="iwd")
        netplan = effective_files(self._root, "netplan", ".yaml")
        yield from self._scan(netplan, _netplan_key, program="netplan")
        yield from self._scan(["/etc/config/wireless"], _uci_option, program="OpenWrt")

    def _files_in(self, directory: str, ending: str) -> list[str]:
        return [path for path in self._root.list_directory(directory) if path.endswith(ending)]

    def _scan(
        self,
        paths: Iterable[str],
        value_in: Callable[[str], str],
        source: Source | None = None,
        program: str = "",
    ) -> list[CountrySetting]:
        country_settings = []
        for path in paths:
            try:
                text = self._root.read_text(path, MOST_TEXT_BYTES)
            except RegdError as error:
                self.failures.append(error)
                continue
            country_settings += _setting(path, value_in(text) if text else "", source, program)
        return country_settings


def _setting(
    path: str, value: str, source: Source | None = None, program: str = ""
) -> list[CountrySetting]:
    if not value:
        return []
    name = printable(path)
    try:
        candidate = Candidate(parse_country(value), name)
    except CountryError as error:
        candidate = Candidate.from_fault(error.within(name))
    return [CountrySetting(name, candidate, source, program)]


def _stored_country(text: str) -> str:
    """The daemon itself reports a damaged state file, and sets it aside."""
    try:
        country = json.loads(text)["user_country"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""
    return country if isinstance(country, str) else ""
