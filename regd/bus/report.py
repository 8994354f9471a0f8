"""Status and history as JSON, the same on the bus and in the CLI."""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from regd.bus.status import DatabaseStatus, HistoryItem, InterfaceStatus, RadioStatus, Status
from regd.hints.events import HistoryEntry
from regd.hints.kernel_state import KernelState
from regd.hints.tracker import Tracker
from regd.hints.wording import explain
from regd.policy.apply_status import ApplyState, ApplyStatus
from regd.policy.readout import Interface
from regd.policy.selection import Decision
from regd.policy.situation import RadioReview

if TYPE_CHECKING:  # the commands import this module, and have no use for that one
    from regd.answer.active_database import ActiveDatabase


def status_json(
    tracker: Tracker,
    decision: Decision,
    apply_status: ApplyStatus,
    reviews: Sequence[RadioReview],
    deferred: str | None = None,
) -> Status:
    """Every key of `regd status --json`. The daemon fills in the last few."""
    kernel_state = tracker.kernel_state
    return {
        "country": kernel_state.country,
        "requested": decision.requested,
        "initiator": kernel_state.initiator,
        "initiator_radio": (kernel_state.applied_hints[-1].radio or None)
        if kernel_state.applied_hints
        else None,
        "intersection": kernel_state.intersection,
        "dfs_region": tracker.domain.dfs_region.label if tracker.domain else "unset",
        "explanation": explain(kernel_state),
        "state": apply_status.state,
        "in_force": apply_status.state is ApplyState.IN_FORCE,
        "reason": apply_status.reason,
        "remedy": apply_status.remedy,
        "deferred": deferred,
        "source": decision.winner.source if decision.winner else None,
        "sources": [
            {
                "name": result.source,
                "country": result.candidate.country,
                "verdict": result.verdict,
                "detail": result.candidate.detail,
            }
            for result in decision.results
        ],
        "radios": [_radio_json(review, kernel_state) for review in reviews],
        "beacon_hints": sorted({frequency_khz for _, frequency_khz in kernel_state.beacon_hints}),
        "kernel_asks_userspace": kernel_state.kernel.asks_userspace
        if kernel_state.kernel
        else None,
        "daemon": False,
        "database": None,
        "cell": None,
        "problems": [],
    }


def database_json(active: "ActiveDatabase") -> DatabaseStatus:
    database, verified, error = active.database, active.verified, active.error
    return {
        "path": verified.files.path if verified else None,
        "format": database.format if database else None,
        "signer": verified.signer if verified else None,
        "countries": len(database.domains) if database else 0,
        "error": error.message if error else None,
        "remedy": error.remedy if error else None,
    }


def _radio_json(review: RadioReview, kernel_state: KernelState) -> RadioStatus:
    radio = review.radio
    return {
        "phy": radio.name,
        "country": radio.own_country,
        "driver": radio.driver,
        "self_managed": radio.self_managed,
        "takes_cell_hints": radio.takes_cell_hints,
        "skipped": kernel_state.skips(radio),
        "limits": review.comparison.limits if review.comparison else None,
        "interfaces": [_interface_json(*pair) for pair in review.interfaces],
    }


def _interface_json(interface: Interface, problem: str | None) -> InterfaceStatus:
    link = next(iter(interface.links), None)
    return {
        "name": interface.name,
        "type": interface.type,
        "freq_khz": link.freq_khz if link else None,
        "width_mhz": link.width_mhz if link else None,
        "power_dbm": interface.power_dbm,
        "problem": problem,
    }


def entry_json(entry: HistoryEntry, now_s: float) -> HistoryItem:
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
