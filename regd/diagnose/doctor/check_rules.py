"""The rules in force, and each radio's, against the database. Rules are compared, never codes."""

from collections.abc import Callable, Iterator, Sequence

from regd.diagnose.doctor.finding import Finding, Id, Severity
from regd.diagnose.evidence.snapshot import SystemSnapshot
from regd.hints.snapshot import Radio
from regd.rules.channels import Channel, predict
from regd.rules.domain import WORLD, DfsRegion, Domain, has_same_rules
from regd.rules.spectrum import numbers_text
from regd.rules.world import is_builtin_world, servable_world

# How the second of two enabled channels can fall short of the first.
_SHORTFALLS: dict[str, Callable[[Channel, Channel], bool]] = {
    "no-IR on": lambda full, short: short.no_ir and not (full.no_ir or full.radar),
    "less power on": lambda full, short: short.max_power_dbm < full.max_power_dbm,
}


def check(system: SystemSnapshot) -> Iterator[Finding]:
    if domain := system.domain_in_force:
        yield from compare_global(system, domain)
    entry = system.entry(system.chosen_country)
    if entry is None or entry.alpha2 == WORLD:
        return
    if system.running and system.running.snapshot:
        for radio in system.running.snapshot.radios:
            if radio.private_domain:
                yield from _compare_radio(system, radio, entry)
    radar = [channel for channel in predict(entry) if channel.radar]
    if radar and entry.dfs_region is DfsRegion.UNSET:
        yield Finding(
            Id.NO_DFS_REGION,
            Severity.INFO,
            f"The database gives {entry.alpha2} radar channels ({numbers_text(radar)}) but no DFS "
            "region. The kernel starts no radar detection without one, so no AP can start "
            "there. Clients can connect.",
            "No setting can help. Put the AP on a channel without DFS.",
        )


def compare_global(system: SystemSnapshot, domain: Domain) -> Iterator[Finding]:
    # The built-in world domain returns at each disconnection, on a healthy system too.
    if is_builtin_world(domain):
        return
    entries = [
        servable_world(entry) if domain.alpha2 == WORLD else entry
        for examined in (system.served, system.firmware)
        if examined.database and (entry := examined.database.domains.get(domain.alpha2))
    ]
    if not entries or any(has_same_rules(domain, entry) for entry in entries):
        return
    ours, theirs = predict(entries[0]), predict(domain)
    differences = [
        f"{subject} {shortfall}."
        for subject, shortfall in (
            ("The kernel's have", _shortfall(ours, theirs)),
            ("The file's have", _shortfall(theirs, ours)),
        )
        if shortfall
    ]
    refresh = "Run `iw reg reload`" if system.firmware.files else "Set the country to 00 and back"
    yield Finding(
        Id.RULES_DIFFER,
        Severity.WARNING,
        " ".join(
            [
                f"The kernel's rules for {domain.alpha2} are not those in {system.served.path}: "
                "it has them from another release.",
                *differences,
            ]
        ),
        f"{refresh}, or reboot. If an initramfs holds a copy of the database, rebuild it.",
    )


def _compare_radio(system: SystemSnapshot, radio: Radio, entry: Domain) -> Iterator[Finding]:
    assert system.running and radio.private_domain and system.domain_in_force
    if not radio.self_managed and system.domain_in_force.alpha2 != entry.alpha2:
        return  # the country is not in force, which is reported by itself
    view = system.running.view(radio)
    if view is None:
        return
    real = view.usage.channels
    ruled = predict(entry, real)
    shortfall = _shortfall(ruled, real)
    own, country = radio.private_domain.alpha2, entry.alpha2
    lacks = f" Against the database's rules for {country}, it has {shortfall}." if shortfall else ""
    if not radio.self_managed:
        remedy = "No setting can help: such limits are part of the radio's certification."
        if own == country:
            remedy = (
                f"If the driver loaded while {country} was in force, the kernel dropped its hint: "
                "unload the driver and cfg80211, then load the driver again. Otherwise no setting "
                "can help."
            )
        if shortfall:
            yield Finding(
                Id.RADIO_OWN_LIMITS,
                Severity.INFO,
                f"{radio.name}'s driver has rules of its own ({own}), which still bind it.{lacks}",
                remedy,
            )
        return
    beyond = [mine for mine, rule in zip(real, ruled, strict=True) if rule.disabled > mine.disabled]
    if not (shortfall or beyond):
        return
    shows = f"shows {own} too" if own == country else f"shows {own}, not {country}"
    message = f"{radio.name} is self-managed: its firmware decides its channels. It {shows}.{lacks}"
    if beyond:
        message += f" It has {numbers_text(beyond)} enabled, which {country} does not allow."
    remedy = "No setting here helps. Ask the radio's vendor for newer firmware."
    if own == WORLD:
        remedy += " Some firmware learns its country from nearby APs, so a scan may change this."
    yield Finding(Id.RADIO_SELF_MANAGED, Severity.WARNING, message, remedy)


def _shortfall(full: Sequence[Channel], short: Sequence[Channel]) -> str:
    """What the second table lacks, such as "12-13 off; less power on 1-11"."""
    pairs = [pair for pair in zip(full, short, strict=True) if not pair[0].disabled]
    off = [channel for _, channel in pairs if channel.disabled]
    phrases = [f"{numbers_text(off)} off"] if off else []
    for label, falls_short in _SHORTFALLS.items():
        if channel_ids := [
            pair[1] for pair in pairs if not pair[1].disabled and falls_short(*pair)
        ]:
            phrases.append(f"{label} {numbers_text(channel_ids)}")
    return "; ".join(phrases)
