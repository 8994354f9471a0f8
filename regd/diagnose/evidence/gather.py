"""Gathering a snapshot from the running system or from an image. It changes nothing."""

import contextlib
import os
import re
from collections.abc import Sequence

from regd.bus.status import unknown_status
from regd.database.binary import parse_binary
from regd.database.search import find_database, is_firmware, read_key_files
from regd.database.trust import Keyring, verify
from regd.diagnose.ap.hostapd import MOST_CONFIG_BYTES, HostapdConfig, parse_hostapd
from regd.diagnose.evidence.agents import find_agents
from regd.diagnose.evidence.country_settings import CountrySettingReader
from regd.diagnose.evidence.driver_settings import read_driver_settings
from regd.diagnose.evidence.kernel_build import read_kernel_builds
from regd.diagnose.evidence.kernel_log import read_kernel_log
from regd.diagnose.evidence.layered import effective_files, readable_lines
from regd.diagnose.evidence.network_managers import read_manager_switches
from regd.diagnose.evidence.snapshot import DatabaseEvidence, RunningSystem, SystemSnapshot
from regd.errors import DatabaseError, RegdError
from regd.files import Root, read_bytes
from regd.kernel.rfkill import read_switches
from regd.policy.settings import Config
from regd.rules.usage import Abilities
from regd.sources.config import load_config
from regd.sources.config_access import unreadable_for_service
from regd.text import printable

_BLOCKS_BY_DEFAULT = re.compile(r"options\s+rfkill\s(.*\s)?default[_-]state=0\b", re.IGNORECASE)


def gather(root: Root, hostapd_paths: Sequence[str] = ()) -> SystemSnapshot:
    """Read everything. Only a file in `hostapd_paths` that cannot be read raises."""
    failures: list[RegdError] = []
    config = load_config(root=root)
    settings = config.settings.database
    keyring = Keyring.from_files(read_key_files(settings.key_dirs, settings.builtin_keys, root))
    served = _examine(settings.path, root, keyring)
    builds = read_kernel_builds(root)
    hostapds = _read_hostapds(root, hostapd_paths, failures)
    reader = CountrySettingReader(root)
    country_settings = reader.read(config, builds, hostapds)
    has_unread_settings = bool(failures or reader.failures)
    manager_switches = read_manager_switches(root, failures)
    running = log = None
    if root.is_live:
        try:
            running = _ask_kernel(hostapds)
            log = read_kernel_log() if running.snapshot else None
        except RegdError as error:
            running = running or RunningSystem(unknown_status(), None, tuple(read_switches()))
            failures.append(error)
    return SystemSnapshot(
        config,
        keyring,
        served,
        _examine_firmware(root, config, served),
        builds,
        find_agents(root),
        hostapds,
        country_settings,
        failures + reader.failures,
        running,
        log,
        unreadable_for_service(root=root),
        None if running else _blocks_at_boot(root),
        manager_switches=manager_switches,
        has_unread_settings=has_unread_settings,
        drivers=read_driver_settings(root),
    )


def _examine(path: str, root: Root, keyring: Keyring) -> DatabaseEvidence:
    files = database = None
    try:
        files = find_database(path, root)
        database = parse_binary(files.data, printable(files.path))
        return DatabaseEvidence(files, database, verify(files, keyring).signer)
    except DatabaseError as error:
        return DatabaseEvidence(files, database, error=error)


def _examine_firmware(root: Root, config: Config, served: DatabaseEvidence) -> DatabaseEvidence:
    """The kernel knows nothing of regd's path, nor of its distrust of the built-in keys."""
    settings = config.settings.database
    found = served
    if settings.path or not settings.builtin_keys:
        keyring = Keyring.from_files(read_key_files(settings.key_dirs, True, root))
        found = _examine("", root, keyring)
    return found if found.files and is_firmware(found.files.path, root) else DatabaseEvidence()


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


def _ask_kernel(hostapds: list[HostapdConfig]) -> RunningSystem:
    # Here, since an image needs neither pyroute2 nor the bus.
    from regd.bus.client import current_status
    from regd.kernel.reader import read_once

    status, found = current_status(), read_once()
    readout = found[0] if found else None
    names = {config.values.get("interface") for config in hostapds}
    wiphys = {each.wiphy for each in readout.interfaces if each.name in names} if readout else set()
    return RunningSystem(status, readout, tuple(read_switches()), _read_abilities(wiphys))


def _read_abilities(wiphys: set[int]) -> dict[int, Abilities]:
    from regd.kernel.nl80211 import Nl80211
    from regd.kernel.wiphy import read_wiphys

    nl80211 = Nl80211()
    with contextlib.closing(nl80211.socket):
        return {
            each.index: each.abilities for index in wiphys for each in read_wiphys(nl80211, index)
        }


def _blocks_at_boot(root: Root) -> str | None:
    """systemd puts a switch back as it was saved, whatever the module's default."""
    saved = [
        path for path in root.list_directory("/var/lib/systemd/rfkill") if path.endswith("wlan")
    ]
    if saved:
        return next((path for path, line in readable_lines(root, saved) if line == "1"), None)
    options = readable_lines(root, effective_files(root, "modprobe.d", ".conf"))
    return next((path for path, line in options if _BLOCKS_BY_DEFAULT.match(line)), None)
