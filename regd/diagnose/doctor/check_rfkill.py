"""Kill switches: a blocked radio makes everything else beside the point."""

from collections.abc import Iterator

from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.text import printable


def check(system: SystemSnapshot) -> Iterator[Finding]:
    if system.running:
        for switch in system.running.switches:
            if switch.blocked:
                yield Finding(Id.RFKILL_BLOCKED, Severity.ERROR, switch.cause, switch.remedy)
    elif path := system.rfkill_at_boot:
        yield Finding(
            Id.RFKILL_AT_BOOT,
            Severity.WARNING,
            f"Wi-Fi starts soft-blocked by rfkill, because of {printable(path)}.",
            "Remove that file, or run `rfkill unblock wifi` at the first boot, once the country "
            "is set.",
        )
