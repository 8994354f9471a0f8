"""The lines in the kernel's log that mean trouble."""

import re
from collections.abc import Iterator

from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.rules.countries import ISO_COUNTRIES

_KNOWN_LINES = (
    (
        # regd resets the kernel by turning down a code of no country, which is no fault.
        re.compile(rf"Invalid regulatory (WMM rule|domain detected: ({'|'.join(ISO_COUNTRIES)}))"),
        Id.LOG_INVALID_RULES,
        "The kernel turned down a country's rules, and fell back to the world domain.",
        "Update wireless-regdb; `regd db verify` names the faulty entries.",
    ),
    (
        re.compile(
            r"Firmware rejected country|failed to perform regd update|failed set current co"
        ),
        Id.LOG_FIRMWARE_COUNTRY,
        "A radio's firmware did not take a country, so its channels may not follow the kernel's.",
        "No setting here helps. Install newer firmware for the radio, or ask its vendor.",
    ),
)


def check(system: SystemSnapshot) -> Iterator[Finding]:
    """The lines about loading regulatory.db are left to the checks that know the file."""
    if (log := system.log) is None:
        return
    if line := log.certificate_failure:
        yield Finding(
            Id.LOG_CERTIFICATE,
            Severity.WARNING,
            f'The kernel could not load a certificate for the database. Its log says "{line}".',
            "Build the kernel with CONFIG_CRYPTO_SHA256=y and CONFIG_CRYPTO_RSA=y.",
        )
    for pattern, finding_id, meaning, remedy in _KNOWN_LINES:
        if matches := list(filter(pattern.search, log.lines)):
            message = f'{meaning} The kernel\'s log says "{matches[-1]}".'
            yield Finding(finding_id, Severity.WARNING, message, remedy)
