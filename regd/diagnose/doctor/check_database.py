"""The database, its signature and the keys."""

from collections.abc import Iterator

from regd.diagnose.doctor import check_database_age
from regd.diagnose.doctor.check_answering import loads_by_itself
from regd.diagnose.doctor.finding import Finding, Id, Severity, sentence
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.errors import DatabaseError


def check(system: SystemSnapshot) -> Iterator[Finding]:
    if (error := system.served.error) and not _needs_no_signature(system):
        yield _fault(system, error)
    yield from check_database_age.check(system)
    for skipped in system.keyring.skipped:
        remedy = "Replace it with a certificate or a public key, or remove it."
        yield Finding(Id.DATABASE_KEY_SKIPPED, Severity.WARNING, sentence(skipped), remedy)
    served, firmware = system.served, system.firmware
    differ = served.database and firmware.database and served.database != firmware.database
    if differ and any(loads_by_itself(system, build) for build in system.builds):
        yield Finding(
            Id.DATABASE_SHADOWED,
            Severity.WARNING,
            f"regd is set to serve {served.path}, but the kernel reads {firmware.path} by itself, "
            "and asks only for countries which that file lacks.",
            f"To use your own rules, remove {firmware.path}, and any copy in an initramfs.",
        )


def _needs_no_signature(system: SystemSnapshot) -> bool:
    """As on OpenWrt: only the kernel reads the file, and it is built to check no signature."""
    if system.has_agent or system.agents.service_enabled:
        return False
    return system.served.path == system.firmware.path and all(
        loads_by_itself(system, build) and not build.requires_signature for build in system.builds
    )


def _fault(system: SystemSnapshot, error: DatabaseError) -> Finding:
    finding_id, message = Id(f"database-{error.kind}"), sentence(error.message)
    if error.kind == DatabaseError.UNSIGNED and system.config.settings.database.allow_unsigned:
        message += " regd serves it anyway, since allow_unsigned is true."
        return Finding(finding_id, Severity.WARNING, message, error.remedy)
    remedy = error.remedy or "Make it a regular file that anyone may read."
    if error.kind == DatabaseError.MISSING and all(b.has_database_inside for b in system.builds):
        message += " The kernel has one built in, so only regd's commands lack it."
        return Finding(finding_id, Severity.WARNING, message, remedy)
    in_firmware = system.served.path == system.firmware.path
    if in_firmware and all(loads_by_itself(system, build) for build in system.builds):
        message += " The kernel is built to take such a file, but regd does not serve it."
        return Finding(finding_id, Severity.WARNING, message, remedy)
    if in_firmware and system.log and system.log.rejected_database:
        message += ' That is why the kernel logs "malformed or signature is missing/invalid".'
    return Finding(finding_id, Severity.ERROR, message, remedy)
