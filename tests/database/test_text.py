"""Reading db.txt, and the output of regdbdump and iw."""

import codecs
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regd.database.binary import parse_binary
from regd.database.formats import as_compiled
from regd.database.text_reader import read_text
from regd.errors import DatabaseError
from regd.rules.domain import AccessLimits, DfsRegion, Flag, Rule

LABELS = ["vo_c", "vi_c", "be_c", "bk_c", "vo_ap", "vi_ap", "be_ap", "bk_ap"]
WMM = "wmmrule EU:\n" + "".join(
    f"\t{label}: cw_min=3, cw_max=7, aifsn={aifsn}, cot=2\n"
    for aifsn, label in enumerate(LABELS, 1)
)
SAMPLE = f"""# Régulation
{WMM}
country DE: DFS-ETSI
\t(2400 - 2483.5 @ 40), (100 mW)
\t(5250 - 5350 @ 80), (20), NO-OUTDOOR, DFS, wmmrule=EU
"""
# Printed by iw 5.19 on Linux 6.12, with some rules removed.
IW_REG_GET = """global
country 98: DFS-UNSET
\t(2400 - 2472 @ 40), (N/A, 20), (N/A)
\t(5250 - 5350 @ 100), (N/A, 20), (0 ms), NO-OUTDOOR, DFS, AUTO-BW
\t(5850 - 5875 @ 25), (N/A, 13), (N/A), NO-OUTDOOR, PASSIVE-SCAN

phy#3
country US: DFS-FCC
\t(902 - 904 @ 2), (N/A, 30), (N/A)

phy#1 (self-managed)
country CA: DFS-UNSET
\t(2402 - 2472 @ 40), (N/A, 17), (N/A)
"""


def read(text):
    return read_text(text.encode())


def errors_of(text):
    with pytest.raises(DatabaseError) as caught:
        read(text)
    return caught.value.message.split("\n")


def in_mhz(start, end, bandwidth, *rest, **others):
    return Rule(start * 1000, end * 1000, bandwidth * 1000, *rest, **others)


def test_every_release_agrees_with_its_binaries(shared_regdb):
    binaries = [*shared_regdb.glob("*/regulatory.bin"), *shared_regdb.glob("*/regulatory.db")]
    assert len(binaries) >= 17
    for path in binaries:
        text = as_compiled(read_text(path.with_name("db.txt").read_bytes()).database).domains
        if path.suffix == ".bin":
            text = {
                code: replace(domain, rules=tuple(replace(rule, wmm=()) for rule in domain.rules))
                for code, domain in text.items()
            }
        assert text == parse_binary(path.read_bytes(), "binary").domains, path


def test_third_parties_edits_are_read(shared_regdb):
    private_flag = read_text((shared_regdb / "edited-80211p-ctu/db.txt").read_bytes())
    assert 'db.txt:235: the flag "OCB-ONLY" is unknown, and is dropped' in private_flag.objections
    data = (shared_regdb / "edited-candelatech/db.txt").read_bytes()
    assert len(read_text(data).database.domains) == data.count(b"\ncountry ")


def test_regdbdump_output_reads_like_its_binary(shared_regdb):
    folder = shared_regdb / "2026-05-30"
    binary = parse_binary((folder / "regulatory.bin").read_bytes(), "binary")
    assert read_text((folder / "regdbdump.out").read_bytes()).database.domains == binary.domains


@pytest.mark.parametrize(
    ("line", "rule"),
    [
        ("(2402-2482@40),(20)", in_mhz(2402, 2482, 40, 2000)),
        ("(2402 - 2482 @ 40), (N/A)", in_mhz(2402, 2482, 40, 0)),
        ("(2402 - 2482 @ 40), (500 mW) # why", in_mhz(2402, 2482, 40, 2698)),
        ("(2402 - 2482 @ 40), (16.4)", in_mhz(2402, 2482, 40, 1639)),
        ("(2402.000 - 2482.000 @ 40.000), (16.40), (N/A)", in_mhz(2402, 2482, 40, 1640)),
        ("(2402 \u2013 2482 MHz @ 40), (20\u00a0dBm)", in_mhz(2402, 2482, 40, 2000)),
        ("(2402 - 2482 @ AUTO), (20)", in_mhz(2402, 2482, 0, 2000)),
        ("(2402 - 2482 @ 40), (N/A, 25mW)", in_mhz(2402, 2482, 40, 1397)),
        (
            "(2457 - 2482 @ 20), (3, 20), PASSIVE-SCAN, NO-IBSS",
            in_mhz(2457, 2482, 20, 2000, 300, Flag(0x180)),
        ),
        (
            "(5600 - 5650 @ 40), (27), (600000), DFS",
            in_mhz(5600, 5650, 40, 2700, flags=Flag.DFS, cac_ms=600_000),
        ),
        (
            "(5170 - 5190 @ 20), (6, 22), (N/A), GO-CONCURRENT, NO-HT40MINUS, NO-80MHZ, NO-160MHZ",
            in_mhz(5170, 5190, 20, 2200, 600, Flag(0x1000 | 0x2000 | 0x8000 | 0x10000)),
        ),
    ],
)
def test_dialects_of_a_rule(line, rule):
    assert read(f"country DE:\n{line}").database.domains["DE"].rules == (rule,)


def test_names_shared_headers_and_repeated_countries():
    domains = read("""
        band bandA: 5170 - 5250 @ 80
        power low: 6, 100 mW
        country DE, AT: DFS-ETSI

            bandA, low, DFS
        country DE:
            (2402 - 2482 @ 40), low
    """).database.domains
    named = in_mhz(5170, 5250, 80, 2000, 600, Flag.DFS)
    assert domains["AT"].rules == (named,)
    assert domains["DE"].rules == (in_mhz(2402, 2482, 40, 2000, 600), named)
    assert domains["DE"].dfs_region is domains["AT"].dfs_region is DfsRegion.ETSI


def test_wmm_goes_by_label_if_it_can_and_else_by_position():
    expected = tuple(AccessLimits(3, 7, aifsn, 2) for aifsn in range(1, 9))
    header, *entries = WMM.splitlines(keepends=True)
    for block in (WMM, header + "".join(reversed(entries)), WMM.replace("_c:", "_sta:")):
        source = read(f"{block}country DE:\n(1 - 2 @ 1), (1), wmmrule=EU")
        assert source.database.domains["DE"].rules[0].wmm == expected


def test_iw_sections_are_read_apart():
    source = read(IW_REG_GET)
    assert source.database.warnings == ()
    assert list(source.database.domains) == ["98", "US", "CA"]
    assert source.database.domains["98"].rules[1:] == (
        in_mhz(5250, 5350, 100, 2000, flags=Flag.NO_OUTDOOR | Flag.DFS | Flag.AUTO_BW),
        in_mhz(5850, 5875, 25, 1300, flags=Flag.NO_OUTDOOR | Flag.NO_IR),
    )


def test_a_radio_with_other_rules_for_the_same_code_is_not_mixed_in():
    source = read(IW_REG_GET.replace("country CA", "country US"))
    assert source.database.domains["US"].rules == (in_mhz(902, 904, 2, 3000),)
    assert source.objections[0].startswith("db.txt:12: phy#1 has other rules for US")


def test_a_drivers_na_is_not_namibia():
    assert "NA" not in read(IW_REG_GET.replace("country CA", "country na")).database.domains


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + SAMPLE.encode(),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.replace("\n", "\n\n").encode(),
        SAMPLE.rstrip().encode(),
        SAMPLE.lower().encode(),
        SAMPLE.upper().encode(),
        *(SAMPLE.encode(name) for name in ("cp1252", "utf-16", "utf-16-be", "utf-32", "cp850")),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(saved):
    assert read_text(saved).database == read(SAMPLE).database


def test_all_errors_come_in_one_run_with_their_lines():
    lines_and_causes = [
        ("(1 - 2 @ 1), (1)", "outside any country"),
        ("band b: 1 - 2", "is not START - END @ BANDWIDTH"),
        ("country DE: DFS-MARS", "DFS region"),
        ("b, (20)", None),  # its band has been reported
        ("(2402 - 2482 @ wide), (20)", 'the bandwidth "wide"'),
        ("(2402 - 2482 @ 40), (nan)", 'the power "nan"'),
        ("(2402 - 2482 @ 40), (0 mW)", "below 1 mW"),
        ("(2402 - 2482 @ 40), (-3)", "negative"),
        ("(2402 - 1e99 @ 40), (20)", "too large"),
        ("(2402 - 2482 @ 40), (20),", "no flag after it"),
        ("(2402 - 2482 @ 40) (20)", "a comma is missing"),
        ("(2402 - 2482 @ 40), (20", "do not pair up"),
        ("(2402 - 2482 @ 40)", "is not a rule"),
        ("(2402 - 2482 @ 40), high", 'no power named "high"'),
        ("(2402 - 2482 @ 40), (20), wmmrule=X", 'no wmmrule named "X"'),
        ("(2402 - 2482 @ 40), (20), DSF", 'warning: the flag "DSF"'),
        ("country USA:", "not a country code"),
        ("country FR", "a name and a colon"),
        ("wmmrule W:", "has 1 entries, not 8"),
        ("vo_c: cw_min=4, cw_max=7, aifsn=2, cot=2", "cw_min is 4"),
    ]
    errors = errors_of("\n".join(line for line, _ in lines_and_causes))
    expected = [(at, cause) for at, (_, cause) in enumerate(lines_and_causes, 1) if cause]
    for error, (line, cause) in zip(errors, expected, strict=True):
        assert error.startswith(f"db.txt:{line}: ")
        assert cause in error


@pytest.mark.parametrize(
    ("text", "cause", "stops_compiler"),
    [
        ("(2457 - 2482 @ 40), (20)", "2: the kernel would reject this rule", True),
        ("(2482 - 2402 @ 40), (20)", "2: the kernel would reject this rule", True),
        ("", "1: the kernel would reject DE: it has 0 rules", True),
        ("".join(f"(1 - {n} @ 1), (1)\n" for n in range(2, 131)), "it has 129 rules", True),
        ("(1 - 2 @ 1), (1)\n" + WMM.replace("max=7", "max=3", 1), "4: the kernel would", True),
        ("(1 - 2 @ 1), (1)\n(1 - 2 @ 1), (1)", "3: this rule is given twice", False),
        ("(1 - 2 @ 1), (1)\npower p: 1\npower p: 1\npower p: 2", '5: "p" is defined again', False),
        ("(1 - 2 @ 1), (1)\ncountry DE: DFS-FCC", "3: DE keeps its DFS region", False),
        ("(1 - 2 @ 1), (1)\n(3 - 4 @ 1), (1), NO-INDOOR", "3: 3-4 MHz is NO-INDOOR", False),
    ],
)
def test_warnings(text, cause, stops_compiler):
    source = read(f"country DE:\n{text}")
    (warning,) = source.database.warnings
    assert cause in warning
    assert source.objections == ((warning,) if stops_compiler else ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ("# only a comment\n", "it names no country"),
        ("\x7fELF\0\0\0\1country", "NUL bytes"),
        ("country DE:\n" + "#" * 2**20, "larger than the limit of 1024 KiB"),
        ("country DE:\n" + "," * 5000, "longer than 4096 characters"),
        ("country DE:\n" + "(1-2@1),(1)\n" * 50_000, "257: DE has more than 255 rules"),
        ("country DE:\n" + "x\n" * 50_000, "1002: there are more than 1000 errors"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_database_or_is_past_the_limits(text, cause):
    assert cause in errors_of(text)[-1]


@given(st.lists(st.tuples(st.integers(0, 600), st.integers(0, 8), st.binary(max_size=4))))
def test_damaged_text_fails_only_with_a_printable_database_error(edits):
    data = bytearray((SAMPLE + IW_REG_GET).encode())
    for position, length, replacement in edits:
        data[position : position + length] = replacement
    try:
        messages = read_text(bytes(data)).database.warnings
    except DatabaseError as error:
        messages = error.message.split("\n")
    assert all(message.isprintable() for message in messages)
