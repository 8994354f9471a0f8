"""The `guest` fixture: a pristine machine for each test, on each kernel."""

from pathlib import Path

import pytest

from harness.guest import Guest
from harness.kernels import KERNELS

HERE = Path(__file__).parent
# Every request to the guest has a limit of its own; this one also covers building the image.
TEST_TIMEOUT_S = 1200


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "kernels(*series, all_in_soak=False): run on these kernels only"
    )


def pytest_generate_tests(metafunc):
    if "kernel" in metafunc.fixturenames:
        narrowed = metafunc.definition.get_closest_marker("kernels")
        if narrowed and narrowed.kwargs.get("all_in_soak") and _is_soak(metafunc.config):
            narrowed = None
        choices = [
            pytest.param(series, marks=pytest.mark.xdist_group(f"kernel{KERNELS.index(series)}"))
            for series in (narrowed.args if narrowed else KERNELS)
        ]
        metafunc.parametrize("kernel", choices, ids=lambda series: f"linux-{series}.x")


def pytest_itemcollected(item):
    item.add_marker(pytest.mark.guest)
    if not item.get_closest_marker("timeout"):
        item.add_marker(pytest.mark.timeout(TEST_TIMEOUT_S))


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    def kernel_order(item):
        series = item.callspec.params.get("kernel") if hasattr(item, "callspec") else None
        return KERNELS.index(series) + 1 if HERE in item.path.parents and series else 0

    items.sort(key=kernel_order)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    guest = (getattr(item, "funcargs", None) or {}).get("guest")
    if guest and report.failed and report.when != "teardown":
        report.sections.append(("guest journal", guest.last_words()))
    return report


@pytest.fixture(scope="session")
def running_guest():
    """Holds the one machine that this process runs at a time."""
    running = {}
    yield running
    for guest in running.values():
        guest.close()


@pytest.fixture
def guest(kernel, running_guest):
    if kernel not in running_guest:
        while running_guest:
            running_guest.popitem()[1].close()
        running_guest[kernel] = Guest(kernel)
    running_guest[kernel].restore()
    return running_guest[kernel]


def pytest_addoption(parser):
    parser.addoption("--soak", action="store_true", help="run the guest's loops at full length")


@pytest.fixture(scope="session")
def soak(request):
    return _is_soak(request.config)


def _is_soak(config):
    # pytest knows the option only when tests/guest is named on the command line.
    return config.getoption("--soak", default=False)
