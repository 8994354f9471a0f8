"""A database from before the country had 6 GHz. The file has no date, so its rules must tell."""

from collections.abc import Iterator

from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.rules.channels import predict
from regd.rules.spectrum import Band, standard_channels

RELEASE = "2026-05-30"
# The countries to which that release of wireless-regdb gives a 6 GHz channel.
_CODES = """
    AD AE AL AR AT AU AZ BA BE BG BH BR CA CH CL CO CR CY CZ DE DK DO EE EG ES FI FO FR GB GE GI GR
    GT HK HN HR HU ID IE IL IM IN IS IT JO JP KE KR KW KY KZ LI LT LU LV MA MC MD ME MK MN MO MT MU
    MX MY NA NL NO NZ OM PE PH PK PL PT PY QA RO RS RU SA SE SG SI SK SM SV TG TH TN TR TW TZ UA US
    VA VN ZA
"""
WITH_6GHZ = frozenset(_CODES.split())


def check(system: SystemSnapshot) -> Iterator[Finding]:
    entry, signer = system.entry(system.chosen_country), system.served.signer
    if entry is None or entry.fault or entry.alpha2 not in WITH_6GHZ:
        return
    if signer and not signer.is_builtin:
        return  # a vendor's own database leaves out what the product is not certified for
    if all(channel.disabled for channel in predict(entry, standard_channels(Band.GHZ_6))):
        yield Finding(
            Id.DATABASE_OLD,
            Severity.INFO,
            f"{system.served.path} looks old: it gives {entry.alpha2} no 6 GHz channels, and "
            f"wireless-regdb {RELEASE} does.",
            "Update wireless-regdb, then run `iw reg reload` or reboot.",
        )
