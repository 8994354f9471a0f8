"""Kill switches: a blocked radio makes everything else beside the point."""

from collections.abc import Iterator, Sequence

from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.network_managers import ManagerSwitch
from regd.diagnose.evidence.snapshot import RunningSystem, SystemSnapshot
from regd.text import printable


def check(system: SystemSnapshot) -> Iterator[Finding]:
    if system.running:
        yield from _check_running(system.running, system.manager_switches)
        return
    if path := system.rfkill_at_boot:
        yield Finding(
            Id.RFKILL_AT_BOOT,
            Severity.WARNING,
            f"Wi-Fi starts soft-blocked by rfkill, because of {printable(path)}.",
            "Remove that file, or run `rfkill unblock wifi` at the first boot, once the country "
            "is set.",
        )
    for off in system.manager_switches:
        remedy = f"Run `{off.command}` on the device once the country is set, or {off.edit}."
        yield Finding(Id.WIFI_DISABLED, Severity.WARNING, _cause(off), remedy)


def _check_running(running: RunningSystem, managers: Sequence[ManagerSwitch]) -> Iterator[Finding]:
    blockers = [off for off in managers if off.blocks_rfkill]
    is_named = False
    for switch in running.switches:
        if blockers and switch.soft_blocked and not switch.hard_blocked:
            is_named = True
            message = " ".join([switch.cause, *map(_cause, blockers)])
            commands = ", then ".join(f"`{off.command}`" for off in blockers)
            yield Finding(Id.RFKILL_BLOCKED, Severity.ERROR, message, f"Run {commands}.")
        elif switch.blocked:
            yield Finding(Id.RFKILL_BLOCKED, Severity.ERROR, switch.cause, switch.remedy)
    if not running.switches and not (running.snapshot and running.snapshot.radios):
        return  # there is no radio to turn on
    is_unblocked = bool(running.switches) and not any(s.blocked for s in running.switches)
    for off in managers:
        if off.follows_rfkill and is_unblocked:
            message = f"Wi-Fi is on now, but only until the next boot. {_cause(off)}"
            yield Finding(Id.WIFI_DISABLED, Severity.WARNING, message, f"Run `{off.command}`.")
        elif not (is_named and off.blocks_rfkill):
            yield Finding(Id.WIFI_DISABLED, Severity.ERROR, _cause(off), f"Run `{off.command}`.")


def _cause(off: ManagerSwitch) -> str:
    return f"{off.manager} turns Wi-Fi off: {off.cause}."
