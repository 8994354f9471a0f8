"""Running every check."""

from regd.diagnose.doctor import (
    check_answering,
    check_countries,
    check_database,
    check_hostapd,
    check_log,
    check_radios,
    check_rfkill,
    check_rules,
)
from regd.diagnose.doctor.finding import Finding, Severity, not_checked
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.rules.domain import WORLD

# Causes before their effects. The sort by severity keeps this order, so rfkill comes first.
_CHECKS = (
    check_rfkill.check,
    check_database.check,
    check_answering.check,
    check_countries.check,
    check_rules.check,
    check_radios.check,
    check_hostapd.check,
    check_log.check,
)


def examine(system: SystemSnapshot) -> list[Finding]:
    """Every finding once, the gravest first."""
    findings = [finding for check in _CHECKS for finding in check(system)]
    findings += map(not_checked, system.failures)
    ranks = list(Severity)
    return sorted(dict.fromkeys(findings), key=lambda finding: ranks.index(finding.severity))


def summary(system: SystemSnapshot) -> dict[str, str]:
    """What the all-clear rests on, by topic."""
    served = system.served
    signed = f", signed by {served.signer.name}" if served.signer else ""
    topics = {"database": f"{served.path}{signed}; {check_answering.who_answers(system)}"}
    country, in_force = system.chosen_country, system.domain_in_force
    if country is None or country == WORLD:
        topics["country"] = "none is set, so the world domain (00) applies"
    elif in_force and in_force.alpha2 != country:
        topics["country"] = f"{in_force.alpha2}, although the files name {country}"
    else:
        topics["country"] = f"{country}, in force" if in_force else country
    if system.running and not system.running.snapshot:
        topics["kernel"] = "cfg80211 is not loaded"
    elif not system.running and not system.builds[0].release:
        by_debian = served.signer and served.signer.name in check_answering.DEBIAN_SIGNERS
        assumed = "Debian's, since no other trusts that signer" if by_debian else "a stock one"
        topics["kernel"] = f"the image holds none; it is taken to be {assumed}"
    if system.hostapds:
        topics["hostapd"] = ", ".join(config.path for config in system.hostapds)
    return topics
