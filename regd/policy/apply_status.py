"""How far the chosen country has got, in the words that the journal, the bus and the CLI share."""

import enum
from dataclasses import dataclass, replace

from regd.hints.wording import country_name, explain
from regd.policy.drivers import WORLD_HINT_EFFECTS
from regd.policy.situation import Situation
from regd.rules.channels import predict
from regd.rules.domain import INTERSECTED, WORLD
from regd.rules.excess import ChannelTable


class State(enum.StrEnum):
    IDLE = "idle"  # no country is chosen
    PENDING = "pending"
    IN_FORCE = "in-force"  # and no radio that the kernel governs is wider
    BLOCKED = "blocked"


@dataclass(frozen=True)
class Progress:
    state: State
    reason: str
    remedy: str = ""


IDLE = Progress(State.IDLE, "no country is chosen", "Choose one with `regd set`.")
WORKING = Progress(State.PENDING, "regd is waiting for the kernel")

_USE_ORDINARY_HINTS = 'Set mode = "user" under [cell] to reach every radio.'
_OWN_FILE_REMEDY = (
    "The kernel prefers its own regulatory.db. Remove that from /lib/firmware and reboot, or "
    "replace it with your database, signed by a key that the kernel trusts."
)


def arrival(situation: Situation) -> Progress:
    """The kernel shows the chosen country, alone or narrowed by an AP's."""
    decision, belief = situation.decision, situation.belief
    target = country_name(decision.target)
    skipped = ", ".join(radio.name for radio in belief.radios.values() if belief.skips(radio))
    notes = []
    remedy = ""
    if skipped:
        notes.append(
            f"the kernel skips radios without cell-base support: {skipped} kept the old channels"
        )
        remedy = _USE_ORDINARY_HINTS
    if situation.has_other_rules:
        notes.append(f"the kernel's rules for {target} are not those that regd serves")
        if situation.kernel_answers_itself and not situation.served.kernel_could_load:
            remedy = _OWN_FILE_REMEDY
    if objection := decision.objection:
        reason = f"{objection.message}; the world domain applies"
        return Progress(State.BLOCKED, reason, objection.remedy)
    if situation.wider_radios or (not belief.radios and _kernel_rules_are_wider(situation)):
        remedy = remedy or (
            f"Run `regd set {decision.target} --force`. If that does not help, the radio's driver "
            "overrides the kernel's rules."
        )
        return Progress(State.BLOCKED, "; ".join([f"the kernel shows {target}", *notes]), remedy)
    lead = f"{target} is in force"
    if situation.country == INTERSECTED:
        lead += ", narrowed by an access point's country"
    return Progress(State.IN_FORCE, "; ".join([lead, *_radio_notes(situation), *notes]), remedy)


def _kernel_rules_are_wider(situation: Situation) -> bool:
    served = situation.served.domain(situation.country)
    if served is None or not situation.has_other_rules:
        return False
    return bool(ChannelTable(predict(situation.readout.snapshot.domain)).compare(served).excess)


def _radio_notes(situation: Situation) -> list[str]:
    notes = []
    for review in situation.reviews:
        radio, comparison = review.radio, review.comparison
        excess = comparison.excess if comparison else ""
        if radio.self_managed and (excess or radio.own_country != situation.decision.target):
            reports = radio.own_country or "no country"
            notes.append(f"{radio.name}'s firmware decides for itself, and reports {reports}")
            notes[-1] += f", with {excess}" if excess else ""
        elif radio.wiphy not in (situation.readout.tables or {}):
            notes.append(f"{radio.name} is in another network namespace, and was not checked")
    return notes


def with_radios(progress: Progress, situation: Situation, sent_world: bool) -> Progress:
    """Add what the radios do. `sent_world`: regd's last hint was for 00."""
    if progress.state is State.PENDING:
        return progress
    if situation.readout.tables is None and (situation.decision.winner or situation.is_limited):
        return WORKING
    notes = [
        f"{name} exceeds {country_name(situation.decision.target or WORLD)}: {excess}"
        for name, excess in situation.wider_radios.items()
    ]
    if sent_world and situation.country == WORLD:
        notes += [
            f"{radio.name} ({radio.driver}) {WORLD_HINT_EFFECTS[radio.driver]}"
            for radio in situation.readout.snapshot.radios
            if radio.driver in WORLD_HINT_EFFECTS
        ]
    return replace(progress, reason="; ".join([progress.reason, *notes]))


def following_ie(situation: Situation, target: str) -> Progress:
    return Progress(
        State.BLOCKED,
        f"{explain(situation.belief)}; {country_name(target)} returns at the disconnection",
        'Set country_ie = "intersect" to let an access point only narrow the chosen country.',
    )


def held_back(standing: Progress, situation: Situation, deferral: str) -> Progress:
    """`standing` is how things are without the step that waits."""
    if standing.state in (State.IDLE, State.IN_FORCE):
        return standing
    lead = standing.reason if standing.state is State.BLOCKED else explain(situation.belief)
    remedy = "It goes ahead once that has stopped."
    if situation.decision.target:
        remedy += f" To go ahead now, run `regd set {situation.decision.target} --force`."
    return Progress(State.BLOCKED, f"{lead}; {deferral}", remedy)
