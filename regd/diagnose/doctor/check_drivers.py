"""Module options, the device tree and firmware files that limit a driver."""

from collections.abc import Iterator

from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.drivers.identify import by_module
from regd.diagnose.evidence.driver_settings import FREQ_LIMIT, ModuleOption
from regd.diagnose.evidence.snapshot import SystemSnapshot

_OFF = ("0", "n", "")
_RELOAD = "then load the module again, or reboot"


def check(system: SystemSnapshot) -> Iterator[Finding]:
    for option in system.drivers.options:
        yield from _check_option(option, system.chosen_country)
    for radio_name, ranges in system.drivers.freq_limits:
        yield Finding(
            Id.RADIO_MODULE_OPTION,
            Severity.INFO,
            f"The device tree limits {radio_name} to {ranges}, with {FREQ_LIMIT}.",
            "That usually describes the board's filters and antennas. Ask its vendor.",
        )
    for path in system.drivers.missing_blobs:
        yield Finding(
            Id.LOG_FIRMWARE_FILE,
            Severity.WARNING,
            f"The image has brcmfmac's firmware but not {path}, which holds the countries and "
            "their channels. The firmware may refuse the country.",
            "Add the board vendor's clm_blob.",
        )


def _check_option(option: ModuleOption, country: str | None) -> Iterator[Finding]:
    driver = by_module(option.module)
    assert driver is not None
    lead = f"{option.module} has {option.name}={option.value} in {option.place}"
    if option.name in driver.country_options:
        if option.value and option.value.upper() != country:
            other = f", but the device's country is {country}" if country else ""
            yield Finding(
                Id.RADIO_MODULE_OPTION,
                Severity.WARNING if country else Severity.INFO,
                f"{lead}, which gives the radio that country{other}.",
                f"Set {option.name}={country or 'CC'}, {_RELOAD}.",
            )
    elif option.value.lower() not in _OFF or option.name == "rtw_channel_plan":
        message = f"{lead}, which {driver.options[option.name]}."
        remedy = f"If you did not mean that, remove the option, {_RELOAD}."
        yield Finding(Id.RADIO_MODULE_OPTION, Severity.WARNING, message, remedy)
