"""The distributions' older files: rows such as REGDOMAIN=DE, read and never run."""

import codecs
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from regd.files import Root
from regd.sources.legacy_files import LEGACY_FILES, read_legacy_files

CRDA = "/etc/default/crda"


def write(tree, path, data):
    file = tree / path.lstrip("/")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(data.encode() if isinstance(data, str) else data)


def read(tree, data):
    write(tree, CRDA, data)
    return read_legacy_files(Root(str(tree)))[CRDA]


def test_the_country_outlives_crda_in_each_distributions_file(tmp_path):
    assert read_legacy_files(Root(str(tmp_path))) == {}
    write(tmp_path, "/etc/iw-regdomain", "COUNTRY=JP\n")
    write(tmp_path, "/etc/sysconfig/regdomain", "COUNTRY=US\n")
    write(tmp_path, "/etc/conf.d/wireless-regdom", '#WIRELESS_REGDOM="00"\nWIRELESS_REGDOM="FR"\n')
    write(tmp_path, CRDA, "# The country\n\nREGDOMAIN=DE\n")

    candidates = read_legacy_files(Root(str(tmp_path)))

    assert tuple(candidates) == LEGACY_FILES
    assert [candidate.country for candidate in candidates.values()] == ["DE", "FR", "US", "JP"]
    assert all(path in candidate.detail for path, candidate in candidates.items())


@pytest.mark.parametrize(
    "text",
    [
        'REGDOMAIN="DE"',
        "REGDOMAIN='de'",
        "REGDOMAIN=\u201cDE\u201d",
        'REGDOMAIN=" DE "',
        "  regdomain = De\t",
        "export REGDOMAIN=DE",
        "EXPORT\tREGDOMAIN=DE;",
        "REGDOMAIN=DE\nexport REGDOMAIN",
        "REGDOMAIN=DE; export REGDOMAIN",
        "REGDOMAIN=DE # it's not $HOME",
        "#!/bin/sh\n#REGDOMAIN=US\nREGDOMAIN=DE",
        "REGDOMAIN=US\nREGDOMAIN=DE",
        "REGDOMAIN=Germany\nREGDOMAIN=DE",
        'REGDOMAIN=DE\nOLD_REGDOMAIN=US\nOPTIONS="-a $B"',
    ],
)
def test_ways_to_write_it(tmp_path, text):
    assert read(tmp_path, text).country == "DE"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_ways_to_save_it(tmp_path, encoding, line_end):
    text = f"REGDOMAIN=US{line_end}# f\u00fcr K\u00f6ln{line_end}REGDOMAIN=DE{line_end}"
    assert read(tmp_path, text.encode(encoding)).country == "DE"


@pytest.mark.parametrize(
    "text", ["", "#REGDOMAIN=DE", "REGDOMAIN=", 'REGDOMAIN=""', "REGDOMAIN=DE\nREGDOMAIN= # none"]
)
def test_empty_means_unset(tmp_path, text):
    candidate = read(tmp_path, text)
    assert (candidate.country, candidate.invalid) == (None, False)


@pytest.mark.parametrize("code", ["UK", "EU", "00"])
def test_a_well_formed_code_is_left_to_the_policy(tmp_path, code):
    assert read(tmp_path, f"REGDOMAIN={code}").country == code


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("REGDOMAIN=$COUNTRY", "runs no shell"),
        ('REGDOMAIN="${COUNTRY:-DE}"', "runs no shell"),
        ("REGDOMAIN=`country`", "runs no shell"),
        ("REGDOMAIN=$(country)", "runs no shell"),
        ("if false; then\nREGDOMAIN=DE\nfi", "line 1"),
        ("REGDOMAIN=DE\n. /etc/other", "line 2"),
        ("REGDOMAIN=DE\nunset REGDOMAIN", "line 2"),
        ("REGDOMAIN=DE; REGDOMAIN=US", "not a plain assignment"),
        ('REGDOMAIN="DE', "not a plain assignment"),
        ("DE", "REGDOMAIN=DE"),
        ("COUNTRY=DE", "Name it REGDOMAIN"),
        ("\nREGDOMAIN=Germany", 'line 2: "Germany" is not a country code'),
        ("REGDOMAIN=USA", "Did you mean US?"),
        ("REGDOMAIN=98", "intersection"),
        ("REGDOMAIN=\x1b[2J", r"\x1b[2J"),
        (codecs.BOM_UTF16_LE + b"R", "damaged"),
        pytest.param("#" * 70_000, "limit of 64 KiB", id="large"),
    ],
)
def test_what_cannot_be_understood_is_named(tmp_path, data, cause):
    candidate = read(tmp_path, data)
    assert (candidate.country, candidate.invalid) == (None, True)
    assert CRDA in candidate.detail
    assert cause in candidate.detail


def test_nothing_is_run(tmp_path):
    assert read(tmp_path, f'REGDOMAIN="$(touch {tmp_path}/ran)"').invalid
    assert not (tmp_path / "ran").exists()


def test_a_file_that_cannot_be_read_does_not_hide_the_next(tmp_path):
    write(tmp_path, "/etc/iw-regdomain", "COUNTRY=JP")
    (tmp_path / "etc/default").mkdir()
    os.mkfifo(tmp_path / "etc/default/crda")
    first, second = read_legacy_files(Root(str(tmp_path))).values()
    assert first.invalid
    assert second.country == "JP"


@given(st.lists(st.sampled_from(["REGDOMAIN=", "DE", *"\"'#;$ \n\\\x1b\u00df"]), max_size=8))
def test_any_text_gives_its_own_country_or_a_printable_cause(tmp_path_factory, parts):
    candidate = read(tmp_path_factory.getbasetemp() / "any-older-file", "".join(parts))
    assert candidate.country in (None, "DE")
    assert candidate.detail.isprintable()
