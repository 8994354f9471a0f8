"""Status and history as JSON, the same on the bus and in the CLI."""

import time
from collections.abc import Sequence
from typing import Any

from regd.hints.events import Entry
from regd.hints.kernel_state import Belief
from regd.hints.tracker import Tracker
from regd.hints.wording import explain
from regd.policy.apply_status import Progress, State
from regd.policy.readout import Interface
from regd.policy.selection import Decision
from regd.policy.situation import RadioReview

Json = dict[str, Any]


def status_json(
    tracker: Tracker,
    decision: Decision,
    progress: Progress,
    reviews: Sequence[RadioReview],
    deferred: str | None = None,
) -> Json:
    """Every key of `regd status --json`. The daemon fills in the last few."""
    belief = tracker.belief
    return {
        "country": belief.country,
        "requested": decision.requested,
        "initiator": belief.initiator,
        "initiator_radio": (belief.claims[-1].radio or None) if belief.claims else None,
        "intersection": belief.intersection,
        "dfs_region": tracker.domain.dfs_region.label if tracker.domain else "unset",
        "explanation": explain(belief),
        "state": progress.state,
        "in_force": progress.state is State.IN_FORCE,
        "reason": progress.reason,
        "remedy": progress.remedy,
        "deferred": deferred,
        "source": decision.winner.source if decision.winner else None,
        "sources": [
            {
                "name": ruling.source,
                "country": ruling.opinion.country,
                "verdict": ruling.verdict,
                "detail": ruling.opinion.detail,
            }
            for ruling in decision.rulings
        ],
        "radios": [_radio_json(review, belief) for review in reviews],
        "beacon_hints": sorted({frequency_khz for _, frequency_khz in belief.beacon_hints}),
        "kernel_asks_userspace": belief.kernel.asks_userspace if belief.kernel else None,
        "daemon": False,
        "database": None,
        "cell": None,
        "problems": [],
    }


def _radio_json(review: RadioReview, belief: Belief) -> Json:
    radio = review.radio
    return {
        "phy": radio.name,
        "country": radio.own_country,
        "driver": radio.driver,
        "self_managed": radio.self_managed,
        "takes_cell_hints": radio.takes_cell_hints,
        "skipped": belief.skips(radio),
        "limits": review.comparison.limits if review.comparison else None,
        "interfaces": [_interface_json(*pair) for pair in review.interfaces],
    }


def _interface_json(interface: Interface, problem: str | None) -> Json:
    link = next(iter(interface.links), None)
    return {
        "name": interface.name,
        "type": interface.type,
        "freq_khz": link.freq_khz if link else None,
        "width_mhz": link.width_mhz if link else None,
        "power_dbm": interface.power_dbm,
        "problem": problem,
    }


def entry_json(entry: Entry, now_s: float) -> Json:
    """An entry, dated by today's clock: the clock may have been set since."""
    age_s = now_s - entry.time_s
    return {
        "time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() - age_s)),
        "age_seconds": round(age_s, 3),
        "kind": entry.kind,
        "initiator": entry.initiator,
        "country": entry.country,
        "radio": entry.radio,
        "outcome": entry.outcome,
        "reason": entry.reason,
    }
