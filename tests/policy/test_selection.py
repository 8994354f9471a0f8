"""Which source wins."""

import pytest

from regd.database.binary import parse_binary
from regd.errors import RegdError
from regd.policy.candidate import Candidate
from regd.policy.selection import Source, decide
from regd.policy.settings import CellMode, CellSettings, Settings
from regd.rules.countries import ISO_COUNTRIES, CountryError, parse_country
from support import handmade

ORDER = ["lock", "cell", "user", "config", "older-file", "kernel-parameter", "timezone"]
CODES = ["AT", "BE", "CH", "DE", "ES", "FR", "GB"]
RULES = {code: [handmade.BAND_2GHZ] for code in CODES} | {"GT": [handmade.TOO_WIDE]}
DATABASE = parse_binary(handmade.v20(RULES), "db")
ALL_ON = Settings(follow_timezone=True, cell=CellSettings(mode=CellMode.CELL_BASE))


def choose(settings=ALL_ON, **countries):
    candidates = [(Source(name), Candidate(code, "")) for name, code in countries.items()]
    return decide(candidates, settings, DATABASE)


@pytest.mark.parametrize("first", range(len(ORDER)))
def test_the_highest_source_with_an_opinion_wins(first):
    countries = dict(zip(ORDER, [None] * first + CODES[first:], strict=True))
    decision = choose(**dict(reversed(countries.items())))
    assert (decision.target, decision.cell_base) == (CODES[first], ORDER[first] == "cell")
    assert [result.verdict for result in decision.results] == (
        ["no-opinion"] * first + ["selected"] + ["outranked"] * (len(ORDER) - first - 1)
    )


def test_sources_that_are_off_or_invalid_give_way():
    candidates = [
        (Source.CELL, Candidate("FR", "")),
        (Source.OLDER_FILE, Candidate.from_fault(RegdError("bad"))),
        (Source.OLDER_FILE, Candidate("DE", "")),
        (Source.TIMEZONE, Candidate("GB", "")),
    ]
    results = decide(candidates, Settings(), DATABASE).results
    assert [result.verdict for result in results] == ["off", "invalid", "selected", "off"]


@pytest.mark.parametrize(
    ("code", "explanation"),
    [
        ("UK", "Did you mean GB?"),
        ("EU", "Name the member state"),
        ("AQ", "AQ is a country, but the database has no rules"),
        ("GT", "the kernel would reject"),
    ],
)
def test_a_winner_that_the_database_lacks_yields_the_world_not_the_next(code, explanation):
    decision = choose(user=code, config="DE")
    assert (decision.requested, decision.target) == (code, "00")
    assert decision.winner.verdict == "not-in-database"
    assert explanation in str(decision.objection)


def test_a_country_that_is_not_allowed_yields_the_world():
    settings = Settings(allowed_countries=("DE",))
    decision = choose(settings, user="FR", config="DE")
    assert (decision.target, decision.winner.verdict) == ("00", "not-allowed")
    assert choose(settings, user="00").objection is None


def test_codes_as_people_write_them():
    assert (parse_country(" de\n"), parse_country("00"), len(ISO_COUNTRIES)) == ("DE", "00", 249)
    for text in ("", "D", "D1", "ß", "\u0131t", "99"):
        with pytest.raises(CountryError):
            parse_country(text)
