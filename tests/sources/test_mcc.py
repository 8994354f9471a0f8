"""From a network to a country, against a real database and Debian's list of operators."""

from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from regd.database.binary import parse_binary
from regd.policy.cell import Network
from regd.rules.countries import ISO_COUNTRIES
from regd.sources.mcc import resolve_network
from regd.sources.mcc_table import AREAS_BY_MCC, AREAS_BY_NETWORK

PROVIDERS = Path("/usr/share/mobile-broadband-provider-info/serviceproviders.xml")


@pytest.fixture(scope="module")
def domains(debian_regdb):
    path = debian_regdb / "regulatory.db"
    return parse_binary(path.read_bytes(), str(path)).domains


def resolve(code, configured=None, domains=None):
    return resolve_network(Network(code[:3], code[4:]), configured, domains or {})


@pytest.mark.parametrize(
    ("code", "country"),
    [
        ("262-01", "DE"),
        ("208", "FR"),
        ("234-15", "GB"),
        ("234-55", "GB"),  # also in Guernsey, for which the database has no rules
        ("235-94", "GB"),
        ("234-58", "IM"),
        ("310-260", "US"),
        ("316-011", "US"),
        ("310-370", "GU"),
        ("310-37", "US"),
        ("234-058", "GB"),
        ("311-780", "AS"),
        ("313-790", "PR"),
        ("406-01", "IN"),
        ("441-00", "JP"),
        ("425-01", "IL"),
        ("425-05", "PS"),
        ("221-01", "XK"),
    ],
)
def test_with_no_configured_country(code, country):
    candidate = resolve(code)
    assert candidate.country == country
    assert code in candidate.detail


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("901-12", "ship"),
        ("001-01", "test"),
        ("999-99", "private"),
        ("000", "test"),
        ("203-01", "no country"),
        ("800-01", "no country"),
    ],
)
def test_codes_of_no_country_give_no_opinion(code, cause):
    candidate = resolve(code, "DE")
    assert (candidate.country, candidate.invalid) == (None, False)
    assert cause in candidate.detail


@pytest.mark.parametrize(
    ("code", "configured", "country"),
    [
        ("234-55", "IM", "IM"),
        ("234-15", "FR", "GB"),
        ("310-260", "PR", "PR"),
        ("310-370", "MP", "MP"),
        ("310-370", "US", "GU"),
        ("234-58", "GB", "IM"),
        ("362-51", "SX", "SX"),
        ("262-01", "FR", "DE"),
    ],
)
def test_the_configured_country_counts_only_where_it_shares_the_code(code, configured, country):
    assert resolve(code, configured).country == country


def test_a_joint_code_needs_the_same_rules_everywhere(domains):
    assert resolve("340-01", "FR", domains).country == "GP"
    assert resolve("647-10", None, domains).country == "RE"
    assert resolve("362-69", None, domains).country == "00"
    assert resolve("250-32", None, domains).country == "00"

    narrower = domains | {"YT": replace(domains["YT"], rules=domains["YT"].rules[:1])}
    candidate = resolve("647-10", None, narrower)
    assert candidate.country == "00"
    assert "RE, YT" in candidate.detail


def test_the_table_reaches_each_country_of_the_database(domains):
    areas = [*AREAS_BY_MCC.values(), *AREAS_BY_NETWORK.values()]
    reached = {territory for area in areas for territory in area.territories}
    assert reached - ISO_COUNTRIES == {"XK"}
    assert domains.keys() - reached == {"00", "AN"}  # the Netherlands Antilles are dissolved


@pytest.mark.skipif(not PROVIDERS.exists(), reason="needs mobile-broadband-provider-info")
def test_the_table_agrees_with_debians_operators():
    listed = {
        (network.get("mcc"), country.get("code").upper())
        for country in ElementTree.parse(PROVIDERS).getroot()
        for network in country.iter("network-id")
    }
    assert len(listed) > 150
    differing = {pair for pair in listed if pair[1] not in AREAS_BY_MCC[pair[0]].territories}
    assert differing <= {("250", "UG")}  # it files Crimea's operators under Uganda
