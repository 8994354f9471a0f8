"""Fixtures for every test."""

import pytest
from hypothesis import HealthCheck, settings

from harness.debian import current_regdb
from regd.cli.main import main
from support.past_releases import PAST_RELEASES

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_regdb():
    """The folder of past wireless-regdb releases; docs/testing.md describes it."""
    if not PAST_RELEASES.is_dir():
        pytest.skip("REGD_TEST_RELEASES names no folder of past releases")
    return PAST_RELEASES


@pytest.fixture(scope="session")
def debian_regdb():
    """A folder with regulatory.db and upstream's signature, from Debian's wireless-regdb."""
    return current_regdb()


@pytest.fixture
def regd(capsys):
    """Run the command in this process; gives its exit status, stdout and stderr."""

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run
