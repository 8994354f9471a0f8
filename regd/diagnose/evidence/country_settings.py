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
from regd.policy.candidate import Opinion
from regd.policy.selection import Source
from regd.policy.settings import Config
from regd.rules.countries import CountryError, parse_country
from regd.rules.domain import WORLD
from regd.sources.legacy_files import read_older_files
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


def _setting(before_value: str) -> Callable[[str], str]:
    """A reader that gives the last value of a setting in a text, or nothing."""
    pattern = re.compile(before_value + _VALUE, re.IGNORECASE)

    def last_value(text: str) -> str:
        lines = (re.sub(r"\s#.*", "", line) for line in logical_lines(text))
        return next(reversed([value for line in lines for value in pattern.findall(line)]), "")

    return last_value


_command_line = _setting(rf"(?<![\w.])cfg80211\.{_PARAMETER}")
_modprobe_option = _setting(rf"^options\s+cfg80211\s(?:.*\s)?{_PARAMETER}")
_country_key = _setting(r"^country\s*=")
_netplan_key = _setting(r"""(?:^|[{,]\s*)["']?regulatory-domain["']?\s*:""")
_uci_option = _setting(r"""^option\s+["']?country["']?\s""")


@dataclass(frozen=True)
class Place:
    path: str  # safe to print
    opinion: Opinion  # with a country, or invalid
    source: Source | None = None  # one of regd's own sources
    program: str = ""  # or the program that sends this country to the kernel when it starts

    @property
    def country(self) -> str | None:
        return self.opinion.country

    @property
    def is_modprobe_option(self) -> bool:
        return "/modprobe.d/" in self.path


class PlaceReader:
    """Collects places. A file that cannot be read goes into `failures`, and stops nothing."""

    def __init__(self, root: Root) -> None:
        self._root = root
        self.failures: list[RegdError] = []

    def read(
        self, config: Config, builds: list[KernelBuild], hostapds: list[HostapdConfig]
    ) -> list[Place]:
        own = [*self._regd_sources(config), *self._parameters(builds)]
        others = [*self._programs()]
        for hostapd in hostapds:
            others += _place(hostapd.path, hostapd.country, program="hostapd")
        return [place for place in own + others if place.country or place.opinion.invalid]

    def _regd_sources(self, config: Config) -> Iterator[Place]:
        settings = config.settings
        source = Source.LOCK if settings.lock else Source.CONFIG
        path = config.country_path or "the faulty configuration"
        yield from _place(path, settings.country or "", source)
        for place in self._scan([_STATE_FILE], _stored_country, Source.USER):
            yield Place("`regd set`", place.opinion, Source.USER)
        for path, opinion in read_older_files(self._root).items():
            yield Place(path, opinion, Source.OLDER_FILE)
        if settings.follow_timezone:
            yield Place("the time zone", read_timezone(self._root), Source.TIMEZONE)

    def _parameters(self, builds: list[KernelBuild]) -> list[Place]:
        """ieee80211_regdom: on a command line, which prevails, or in modprobe's options."""
        source = Source.KERNEL_PARAMETER
        boot_files = list(_BOOT_FILES)
        for directory, ending in _BOOT_DIRECTORIES.items():
            boot_files += self._files_in(directory, ending)
        places = self._scan(boot_files, _command_line, source)
        for build in builds:
            built_in = _command_line(build.options.get("CMDLINE", ""))
            places += _place(f"CONFIG_CMDLINE of {build.name}", built_in, source)
        options = effective_files(self._root, "modprobe.d", ".conf")
        places += self._scan(options[::-1], _modprobe_option, source)
        if self._root.is_live:
            running = self._scan(["/proc/cmdline"], _command_line, source)
            running += self._scan([REGDOM_PARAMETER], str.strip, source)
            for now in running:
                # Name the file that a person can edit, where there is one.
                same = [place for place in places if place.country == now.country] or [now]
                places = same + [place for place in places if place not in same]
        return [place for place in places if place.country != WORLD]  # the parameter's default

    def _programs(self) -> Iterator[Place]:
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
    ) -> list[Place]:
        places = []
        for path in paths:
            try:
                text = self._root.read_text(path, MOST_TEXT_BYTES)
            except RegdError as error:
                self.failures.append(error)
                continue
            places += _place(path, value_in(text) if text else "", source, program)
        return places


def _place(path: str, value: str, source: Source | None = None, program: str = "") -> list[Place]:
    if not value:
        return []
    name = printable(path)
    try:
        opinion = Opinion(parse_country(value), name)
    except CountryError as error:
        opinion = Opinion(None, f"{name}: {error}", invalid=True)
    return [Place(name, opinion, source, program)]


def _stored_country(text: str) -> str:
    """The daemon itself reports a damaged state file, and sets it aside."""
    try:
        country = json.loads(text)["user_country"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""
    return country if isinstance(country, str) else ""
