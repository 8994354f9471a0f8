"""The time zone's country, against the installed tzdata."""

import shutil
from pathlib import Path

import pytest

from regd.files import Root
from regd.sources.timezone import read_timezone

ZONEINFO = Path("/usr/share/zoneinfo")


class Image:
    def __init__(self, directory):
        self.directory = directory
        self.localtime = directory / "etc/localtime"
        self.zoneinfo = directory / "usr/share/zoneinfo"
        self.localtime.parent.mkdir()
        self.zoneinfo.parent.mkdir(parents=True)

    def link(self, name, folder=ZONEINFO):
        self.localtime.unlink(missing_ok=True)
        self.localtime.symlink_to(f"{folder}/{name}")
        return self.read()

    def copy(self, name):
        shutil.copy(ZONEINFO / name, self.localtime)
        return self.read()

    def name(self, data):
        (self.directory / "etc/timezone").write_bytes(data)
        return self.read()

    def read(self):
        return read_timezone(Root(str(self.directory)))


@pytest.fixture(scope="module")
def with_tzdata(tmp_path_factory):
    image = Image(tmp_path_factory.mktemp("image"))
    shutil.copytree(ZONEINFO, image.zoneinfo, symlinks=True)
    return image


@pytest.fixture
def image(with_tzdata):
    for file in with_tzdata.localtime.parent.iterdir():
        file.unlink()
    return with_tzdata


@pytest.fixture
def small_image(tmp_path):
    """zone.tab, and no zone files."""
    image = Image(tmp_path)
    (image.zoneinfo / "Europe").mkdir(parents=True)
    shutil.copy(ZONEINFO / "zone.tab", image.zoneinfo)
    return image


def test_each_name_in_zone_tab_keeps_its_own_country(image):
    lines = (ZONEINFO / "zone.tab").read_text().splitlines()
    expected = {line.split("\t")[2]: line[:2] for line in lines if not line.startswith("#")}
    assert (expected["Europe/Busingen"], expected["Europe/Vatican"]) == ("DE", "VA")
    assert {name: image.link(name).country for name in expected} == expected


def test_a_name_keeps_its_country_where_tzdata_merges_zones(small_image):
    shutil.copy(ZONEINFO / "Europe/Berlin", small_image.zoneinfo / "Europe")
    (small_image.zoneinfo / "Europe/Oslo").symlink_to("Berlin")
    assert small_image.link("Europe/Oslo").country == "NO"

    small_image.localtime.unlink()
    copied = small_image.copy("Europe/Berlin")
    assert copied.country is None
    assert "DE, NO" in copied.detail
    assert small_image.name(b"Europe/Oslo\n").country == "NO"


@pytest.mark.parametrize(
    ("name", "country"),
    [
        ("Asia/Calcutta", "IN"),
        ("Europe/Kiev", "UA"),
        ("US/Eastern", "US"),
        ("US/Samoa", "AS"),
        ("Japan", "JP"),
        ("GB", "GB"),
        ("Iceland", "IS"),  # tzdata links it to Abidjan
        ("Atlantic/Jan_Mayen", "SJ"),  # and this to Berlin
        ("America/Virgin", "VI"),
        ("posix/Europe/Busingen", "DE"),
        ("posix/Japan", "JP"),
        ("right/Europe/Paris", "FR"),
        ("right/US/Pacific", "US"),
    ],
)
def test_old_aliases_and_other_trees(image, name, country):
    assert image.link(name).country == country


@pytest.mark.parametrize(
    "name", ["UTC", "Etc/UTC", "Etc/GMT+1", "Zulu", "GMT", "right/UTC", "CET", "EST", "Factory"]
)
def test_utc_and_bare_offsets_have_no_opinion(image, name):
    candidate = image.link(name)
    assert (candidate.country, candidate.invalid) == (None, False)


def test_every_name_of_tzdata_is_understood(image):
    rows = [line.split() for line in (ZONEINFO / "tzdata.zi").read_text().splitlines()]
    names = [row[1] if row[0] == "Z" else row[2] for row in rows if row[0] in ("Z", "L")]
    assert len(names) > 500
    assert [name for name in names if image.link(name).invalid] == []


def test_an_alias_is_found_by_its_link_or_by_the_table_alone(small_image):
    (small_image.zoneinfo / "Japan").symlink_to("Asia/Tokyo")
    assert small_image.link("Japan").country == "JP"
    assert small_image.link("US/Eastern").invalid
    (small_image.zoneinfo / "tzdata.zi").write_text("L America/New_York US/Eastern\n")
    assert small_image.link("US/Eastern").country == "US"


def test_a_link_may_be_relative_or_go_by_way_of_another(image):
    assert image.link("Europe/Rome", "../usr/share/zoneinfo").country == "IT"
    (image.directory / "etc/chosen").symlink_to(ZONEINFO / "Europe/Madrid")
    assert image.link("chosen", "/etc").country == "ES"


def test_the_link_outranks_a_stale_name(image):
    image.name(b"Europe/Berlin\n")
    assert image.link("Asia/Tokyo").country == "JP"
    assert image.link("Etc/UTC").country is None


def test_a_copy_is_recognised_by_its_content(image):
    assert image.copy("Europe/Paris").country == "FR"
    assert image.name(b"Europe/Berlin\n").country == "FR"
    assert image.copy("right/Asia/Tokyo").country == "JP"
    assert image.copy("Etc/UTC").country is None
    assert image.copy("Etc/GMT+5").country is None


def test_a_copy_from_another_tzdata_release_needs_a_name_that_fits(image):
    berlin = (ZONEINFO / "Europe/Berlin").read_bytes()
    image.localtime.write_bytes(berlin.replace(b"LMT", b"OLD"))
    assert image.read().country is None
    assert image.name(b"Asia/Tokyo").country is None
    assert image.name(b"Europe/Berlin").country == "DE"


@pytest.mark.parametrize(
    "data",
    [
        b"Europe/Berlin",
        b"\xef\xbb\xbfEurope/Berlin\r\n",
        "Europe/Berlin\r\n".encode("utf-16"),
        b'# ours\n\n "europe/berlin" # here\n',
        b"posix/Europe/Berlin\n",
    ],
)
def test_a_name_alone_will_do(image, data):
    assert image.name(data).country == "DE"


def test_no_zone_is_no_fault(image):
    candidate = image.read()
    assert (candidate.country, candidate.invalid) == (None, False)


def test_faults_are_named(small_image):
    def cause(candidate):
        assert (candidate.country, candidate.invalid) == (None, True)
        return candidate.detail

    assert "is not a time zone" in cause(small_image.name(b"../../etc/hostname"))
    small_image.localtime.write_text("Europe/Berlin")
    assert "not a time zone file" in cause(small_image.read())
    assert r'"Mars/\x1b" is not in' in cause(small_image.link("Mars/\x1b"))
    assert "symbolic links" in cause(small_image.link("localtime", "/etc"))
    (small_image.zoneinfo / "zone.tab").unlink()
    assert "Install tzdata" in cause(small_image.link("Europe/Berlin"))
