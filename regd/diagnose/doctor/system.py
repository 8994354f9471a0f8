"""All that the checks know of a running system or an image. Gathering it changes nothing."""

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from regd.database.binary import parse_binary
from regd.database.model import Database
from regd.database.search import DatabaseFiles, find_database, is_firmware, read_key_files
from regd.database.trust import Keyring, TrustedKey, verify
from regd.diagnose.doctor.agents import Agents, find_agents
from regd.diagnose.doctor.kernel_build import KernelBuild, read_kernel_builds
from regd.diagnose.doctor.kernel_log import KernelLog, read_kernel_log
from regd.diagnose.doctor.layered import readable_lines
from regd.diagnose.doctor.places import Place, PlaceReader
from regd.diagnose.hostapd import MOST_CONFIG_BYTES, HostapdConfig, parse_hostapd
from regd.diagnose.why_scene import Scene, scene_of
from regd.errors import DatabaseError, RegdError
from regd.files import Root, read_bytes
from regd.hints.policy import Decision, Source, decide
from regd.hints.settings import Config
from regd.hints.snapshot import Radio
from regd.policy.readout import Readout
from regd.rules.domain import Domain
from regd.rules.world import is_builtin_world
from regd.sources.config import load_config
from regd.text import printable


@dataclass(frozen=True)
class Examined:
    """A database file. `database` is there whenever it can be parsed, trusted or not."""

    files: DatabaseFiles | None = None
    database: Database | None = None
    signer: TrustedKey | None = None
    error: DatabaseError | None = None

    @property
    def path(self) -> str:
        return printable(self.files.path) if self.files else ""


class Running:
    """What only a running system shows. `snapshot` is None while cfg80211 is not loaded."""

    def __init__(self, status: Mapping[str, Any], readout: Readout | None) -> None:
        self.status = status
        self.readout = readout
        self.snapshot = readout.snapshot if readout else None
        self._scenes: dict[int, Scene | None] = {}

    @property
    def has_builtin_world(self) -> bool:
        return self.snapshot is not None and is_builtin_world(self.snapshot.domain)

    def scene(self, radio: Radio) -> Scene | None:
        """A radio's channel table, which is slow to read; None if it is in another namespace."""
        if radio.wiphy not in self._scenes:
            self._scenes[radio.wiphy] = self._read_scene(radio)
        return self._scenes[radio.wiphy]

    def _read_scene(self, radio: Radio) -> Scene | None:
        from regd.kernel.nl80211 import Nl80211
        from regd.kernel.wiphy import read_wiphys

        nl80211 = Nl80211()
        with contextlib.closing(nl80211.socket):
            wiphys = read_wiphys(nl80211, radio.wiphy)
        return scene_of(wiphys[0], self.snapshot) if wiphys and self.snapshot else None


@dataclass(frozen=True)
class System:
    root: Root
    config: Config
    keyring: Keyring
    served: Examined  # the database that regd uses
    firmware: Examined  # the one that the kernel finds by itself, which is usually the same
    builds: list[KernelBuild]
    agents: Agents
    hostapds: list[HostapdConfig]
    places: list[Place]
    failures: list[RegdError]  # what could not be read
    running: Running | None = None  # None for an image
    log: KernelLog | None = None

    @property
    def database(self) -> Database | None:
        return self.served.database

    @property
    def has_service(self) -> bool:
        """Whether the daemon runs or, in an image, will."""
        return self.agents.service_running if self.running else self.agents.service_enabled

    @property
    def has_agent(self) -> bool:
        return self.has_service or bool(self.agents.helper)

    @property
    def domain_in_force(self) -> Domain | None:
        return self.running.snapshot.domain if self.running and self.running.snapshot else None

    def is_read(self, place: Place) -> bool:
        """Whether anything takes the country from this place to the kernel."""
        if place.is_modprobe_option:
            return not all(build.is_built_in for build in self.builds)
        if place.source in (None, Source.KERNEL_PARAMETER) or self.has_service:
            return True
        return place.source is Source.OLDER_FILE and self.agents.runs_older_files

    @cached_property
    def decision(self) -> Decision:
        """What the files alone decide, before any other program starts."""
        opinions = [(p.source, p.opinion) for p in self.places if p.source and self.is_read(p)]
        return decide(opinions, self.config.settings, self.database)

    @property
    def chosen_country(self) -> str | None:
        """The country that this system is meant to be in, as far as that can be told."""
        if self.running and self.running.status["daemon"] and self.running.status["requested"]:
            return str(self.running.status["requested"])
        if domain := self.domain_in_force:
            return domain.alpha2 if domain.alpha2.isalpha() else self.decision.requested
        programs = (place.country for place in self.places if place.program)
        return self.decision.requested or next(filter(None, programs), None)

    def entry(self, country: str | None) -> Domain | None:
        return self.database.domains.get(country) if self.database and country else None


def gather(root: Root, hostapd_paths: Sequence[str] = ()) -> System:
    """Read everything. Only a file in `hostapd_paths` that cannot be read raises."""
    failures: list[RegdError] = []
    config = load_config(root=root)
    settings = config.settings.database
    keyring = Keyring.from_files(read_key_files(settings.key_dirs, settings.builtin_keys, root))
    served = _examine(settings.path, root, keyring)
    builds = read_kernel_builds(root)
    hostapds = _read_hostapds(root, hostapd_paths, failures)
    reader = PlaceReader(root)
    places = reader.read(config, builds, hostapds)
    running = log = None
    if root.is_live:
        try:
            running = _ask_kernel()
            log = read_kernel_log() if running.snapshot else None
        except RegdError as error:
            running = running or Running({"daemon": False}, None)
            failures.append(error)
    return System(
        root,
        config,
        keyring,
        served,
        _examine_firmware(root, config, served),
        builds,
        find_agents(root),
        hostapds,
        places,
        failures + reader.failures,
        running,
        log,
    )


def _examine(path: str, root: Root, keyring: Keyring) -> Examined:
    files = database = None
    try:
        files = find_database(path, root)
        database = parse_binary(files.data, printable(files.path))
        return Examined(files, database, verify(files, keyring).signer)
    except DatabaseError as error:
        return Examined(files, database, error=error)


def _examine_firmware(root: Root, config: Config, served: Examined) -> Examined:
    """The kernel knows nothing of regd's path, nor of its distrust of the built-in keys."""
    settings = config.settings.database
    found = served
    if settings.path or not settings.builtin_keys:
        keyring = Keyring.from_files(read_key_files(settings.key_dirs, True, root))
        found = _examine("", root, keyring)
    return found if found.files and is_firmware(found.files.path, root) else Examined()


def _read_hostapds(
    root: Root, named_paths: Sequence[str], failures: list[RegdError]
) -> list[HostapdConfig]:
    """The named files, which are on this machine, and those in the usual places; each once."""
    configs = {}
    for path in named_paths:
        located = _confine(path, root)
        data = read_bytes(located, MOST_CONFIG_BYTES, path)
        config = configs[os.path.realpath(located)] = parse_hostapd(data, path)
        if not config.values:
            raise RegdError(
                f"{config.path} has none of hostapd's radio settings",
                "Name a hostapd.conf, with lines such as interface= and channel=.",
            )
    for path in _usual_hostapd_paths(root):
        try:
            if content := root.read(path, MOST_CONFIG_BYTES):
                configs.setdefault(
                    os.path.realpath(root.locate(path)), parse_hostapd(content, path)
                )
        except RegdError as error:
            failures.append(error)
    return [config for config in configs.values() if config.is_wifi]


def _confine(path: str, root: Root) -> str:
    """A named file that lies in the image follows the image's links, not this machine's."""
    inside = os.path.abspath(path).removeprefix(f"{root.directory}/")
    return path if os.path.isabs(inside) else root.locate(f"/{inside}")


def _usual_hostapd_paths(root: Root) -> list[str]:
    paths = ["/etc/hostapd.conf"]
    paths += [path for path in root.list_directory("/etc/hostapd") if path.endswith(".conf")]
    for _, line in readable_lines(root, ["/etc/default/hostapd"]):
        if line.startswith("DAEMON_CONF="):
            paths += re.findall(r"/[^\s\"']+", line.partition("#")[0])
    return list(dict.fromkeys(paths))


def _ask_kernel() -> Running:
    # Here, since an image needs neither pyroute2 nor the bus.
    from regd.kernel.reader import read_once
    from regd.service.client import current_status

    status, found = current_status(), read_once()
    return Running(status, found[0] if found else None)
