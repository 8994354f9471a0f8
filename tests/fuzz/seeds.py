"""Where each target starts from. The first seed of each is valid, and small enough to be quick."""

from pathlib import Path

from regd.database.search import DatabaseFiles, read_key_files
from regd.kernel.uevents import HEADERS
from support import handmade, pastes
from support.past_releases import PAST_RELEASES
from support.vendor_keys import make_identity, openssl

PROJECT = Path(__file__).resolve().parents[2]

_COUNTRIES = {
    "00": [handmade.BAND_2GHZ],
    "DE": [handmade.BAND_2GHZ, (5_150_000, 5_350_000, 80_000, 2300)],
    "US": [(5_730_000, 7_125_000, 160_000, 1200), (57_240_000, 71_000_000, 2_160_000, 4000)],
}
_WMM_LINES = "".join(
    f"\t{category}_{side}: cw_min=3, cw_max=7, aifsn=2, cot=2\n"
    for side in ("c", "ap")
    for category in ("vo", "vi", "be", "bk")
)
_TEXTS = (
    f"wmmrule ETSI:\n{_WMM_LINES}country DE: DFS-ETSI\n\t(2400 - 2483.5 @ 40), (100 mW)\n"
    "\t(5250 - 5350 @ 80), (20), NO-OUTDOOR, DFS, AUTO-BW, wmmrule=ETSI # a comment\n",
    "band low: 2402 - 2482 @ 40\npower weak: 6, 17\ncountry 00,US:\n\tlow, weak, NO-IR\n",
    "country JP: DFS-JP\n\t(5490.000 - 5710.000 @ 160.000), (23.00), (60000), DFS\n",
    "global\ncountry FR: DFS-ETSI\n\t(2400 - 2483 @ 40), (N/A, 20), (N/A)\n\n"
    "phy#0 (self-managed)\ncountry 99: DFS-UNSET\n\t(5170 - 5250 @ 80), (6, 22), (0 ms), DFS\n",
)
_ELEMENTS = (
    b"\0\0\3net\7\6DE \1\x0d\x14",
    b"\1\7\x0aDEI\x24\4\x17\x34\4\x14\0",
    b"\2\7\x0aUS\4\xc9\x83\0\1\x3b\0\0",
    b"\3\7\6USO\1\4\x28",
)
_OLDER_FILES = (
    "# a comment\nREGDOMAIN=DE\n",
    "export COUNTRY='fr'; export COUNTRY # why\r\nWIRELESS_REGDOM=\"US\"\n",
)
_PASTES = (
    pastes.reg_get("DE") + pastes.iw_list(),
    pastes.reg_get("98", phy="US") + pastes.IW_CHANNELS + pastes.IW_DEV + pastes.RFKILL,
    pastes.REPORT,
    "ath: EEPROM regdomain: 0x0\nath: Country alpha2 being used: US\noptions morse country=US\n",
)


def make_samples(folder):
    """The arguments of `Targets`, and the seeds by target."""
    identity = key, certificate = make_identity(folder)
    database = handmade.v20(_COUNTRIES)
    styles = (["-noattr", "-nocerts"], ["-nocerts"], ["-keyid"])
    signatures = [handmade.pkcs7(database, identity, *style) for style in styles]
    config = (PROJECT / "etc/regd.toml").read_text().splitlines()
    settings = "".join(f"{line[1:]}\n" for line in config if line[1:2].strip())
    seeds = {
        "regulatory_db": [database, *_real("*/regulatory.db")],
        "regulatory_bin": [handmade.signed_v19(_COUNTRIES, identity), *_real("*/regulatory.bin")],
        "signature": signatures + _real("*/regulatory.db.p7s"),
        "key_file": [
            openssl("x509", "-in", certificate, "-outform", "DER").stdout,
            openssl("rsa", "-in", key, "-pubout", "-outform", "DER").stdout,
            openssl("rsa", "-in", key, "-RSAPublicKey_out", "-outform", "DER").stdout,
            *(content for _, content in read_key_files((), builtin=True)),
            *_real("keys/*.pem"),
        ],
        "db_txt": _encoded(_TEXTS) + _real("*/db.txt"),
        "uevent": [header + b"ACTION=change\0COUNTRY=DE\0SEQNUM=7\0" for header in HEADERS],
        "country_element": list(_ELEMENTS),
        "configuration": _encoded([settings, 'country = "de"\nlock = true\ncell.mode = "user"\n']),
        "pasted_text": _encoded(_PASTES),
        "older_file": _encoded(_OLDER_FILES),
    }
    signed = DatabaseFiles("database", database, "signature", signatures[0])
    return (signed, ("certificate", certificate.read_bytes())), seeds


def _encoded(texts):
    return [text.encode() for text in texts] + [texts[-1].encode("utf-16")]


def _real(pattern):
    """The oldest and the newest: whole releases are slow, and much alike."""
    paths = sorted(PAST_RELEASES.glob(pattern))
    return [path.read_bytes() for path in paths[:1] + paths[1:][-1:]]
