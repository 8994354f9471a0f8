"""Obstacles that come from a radio's own driver or firmware."""

from regd.diagnose.drivers.identify import advice
from regd.diagnose.evidence.radio_view import RadioView
from regd.diagnose.why.facts import Case, Fact, Layer
from regd.hints.snapshot import Radio
from regd.rules.domain import WORLD, Domain
from regd.rules.usage import BlockReason


def leave_intersection(view: RadioView) -> str:
    """The daemon knows best how to get its chosen country into force."""
    if view.status["requested"] and view.status["remedy"]:
        return view.status["remedy"]
    return "Run `regd set CC --force`, with the country that the device is in."


def blame_own_domain(case: Case, domain: Domain) -> Fact:
    view = case.view
    if view.self_managed:
        return _firmware(case, domain)
    message = (
        f"{view.phy}'s driver gave it rules of its own ({domain.alpha2}), which {case.effect}."
    )
    about, remedy = _advice(view)
    if view.governing is not domain:
        message += " They still apply, so a country can only narrow what this driver allows."
        return Fact(Layer.DRIVER, message + about, remedy, inferred=True)
    if view.entry(domain.alpha2) is None:
        return Fact(Layer.DRIVER, message + about, remedy)
    if view.intersected:  # the kernel ignores a plain `regd set` now
        return Fact(Layer.DRIVER, message, leave_intersection(view))
    remedy = (
        f"If the device is not in {domain.alpha2}, run `regd set CC`. Some drivers keep their own "
        "country's limits even then."
    )
    return Fact(Layer.DRIVER, message, remedy)


def _firmware(case: Case, domain: Domain) -> Fact:
    view, code = case.view, domain.alpha2
    message = f"{view.phy} is self-managed: its firmware's rules ({code}) {case.effect}."
    # The code says little: firmware often shows the right country with fewer rules.
    for country in dict.fromkeys((code, view.domain.alpha2)):
        entry = view.entry(country) if country != WORLD else None
        if entry:
            verb = "forbid it too" if case.forbidden_by(entry) else "would allow it"
            message += f" The database's rules for {country} {verb}."
    about, remedy = _advice(view)
    return Fact(Layer.FIRMWARE, message + about, remedy)


def blame_driver(case: Case) -> Fact:
    """The rules in force allow it, and the radio's table does not."""
    view = case.view
    lead = (
        f"The rules in force ({view.governing.alpha2}) allow this, but {view.phy} has "
        f"{case.channels} {_state(case)}"
    )
    if view.skips_cell_country and not view.self_managed:
        return Fact(
            Layer.COUNTRY,
            f"{lead}. A cell network set the country, and this radio does not take such hints.",
            'Set mode = "user" under [cell] in regd.toml.',
            inferred=True,
        )
    layer = Layer.FIRMWARE if view.self_managed else Layer.DRIVER
    about, remedy = _advice(view)
    message = f"{lead}. The {layer} does that, from an EEPROM, an option or a vendor's table."
    return Fact(layer, message + about, remedy, inferred=True)


def blame_unknown(case: Case) -> Fact:
    """A pasted text shows the channel's state, but not the rules behind it."""
    message = (
        f"{case.channels.capitalize()} on {case.view.phy}: {_state(case)}. The text does not show "
        "the rules that cause this."
    )
    return Fact(Layer.RADIO, message, "Add the whole output of `iw reg get`.")


def _state(case: Case) -> str:
    return {
        BlockReason.NO_IR: "marked no-IR",
        BlockReason.TOO_WIDE: f"limited to less than {case.width_mhz} MHz",
        BlockReason.INDOOR_ONLY: "marked indoor-only",
    }.get(case.block_reason, "disabled")


def _advice(view: RadioView) -> tuple[str, str]:
    return advice(view.radio or Radio(0, ""))
