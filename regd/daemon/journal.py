"""What the daemon logs, and what it has logged already."""

from regd.answer.active_database import ActiveDatabase
from regd.hints.events import HistoryEntry
from regd.hints.transitions import Outcome
from regd.policy.apply_status import ApplyState, ApplyStatus
from regd.policy.messages import Loudness
from regd.policy.selection import Decision
from regd.system.systemd import Priority, log, notify

_MOST_REMEMBERED_CODES = 256


class Journal:
    """Each standing condition is logged when it begins, and not again."""

    def __init__(self) -> None:
        self._unanswered: set[str | None] = set()
        self._last: dict[str, object] = {"decision": (None, None)}
        self._problems: list[str] = []

    def entry(self, entry: HistoryEntry, loudness: Loudness) -> None:
        if loudness is Loudness.SILENT:
            return
        if entry.outcome is Outcome.UNANSWERED:
            if entry.country in self._unanswered:
                return
            if len(self._unanswered) == _MOST_REMEMBERED_CODES:
                self._unanswered.clear()
            self._unanswered.add(entry.country)
        log(
            Priority.WARNING if loudness is Loudness.WARNING else Priority.INFO,
            entry.reason,
            event=entry.kind,
            country=entry.country,
            initiator=entry.initiator,
            radio=entry.radio,
            outcome=entry.outcome,
        )

    def database(self, served: ActiveDatabase) -> None:
        verified, error = served.verified, served.error
        if self._is_new("database", verified and verified.files.as_tuple()) and verified:
            self._unanswered.clear()
            signed = (
                f"signed by {verified.signer}" if verified.signer else "UNSIGNED (allow_unsigned)"
            )
            message = (
                f"serving {verified.files.path}, {signed}, with {len(verified.answers)} entries"
            )
            log(Priority.INFO, message, event="database", database=verified.files.path)
        if self._is_new("database error", error and (str(error), verified is None)) and error:
            lead = "keeping the last good database" if verified else "serving nothing"
            priority = Priority.WARNING if verified else Priority.ERROR
            log(priority, f"{lead}: {error}", event="database", error=error.kind)

    def standing(self, decision: Decision, apply_status: ApplyStatus, problems: list[str]) -> None:
        winner = decision.winner
        if self._is_new("decision", (winner and winner.source, decision.requested)):
            message = "no source names a country any more"
            if winner:
                message = (
                    f"{decision.requested} is chosen, by {winner.source}: {winner.candidate.detail}"
                )
            log(Priority.INFO, message, event="decision", country=decision.requested)
        if apply_status.state is not ApplyState.PENDING and self._is_new("progress", apply_status):
            notify(f"STATUS={apply_status.reason}")
            if apply_status.state is not ApplyState.IDLE:
                message = ". ".join(filter(None, (apply_status.reason, apply_status.remedy)))
                priority = Priority.WARNING if apply_status.remedy else Priority.INFO
                log(priority, message, event=apply_status.state, country=decision.requested)
        for problem in problems:
            if problem not in self._problems:
                log(Priority.ERROR, problem, event="problem")
        self._problems = problems

    def _is_new(self, topic: str, value: object) -> bool:
        previous, self._last[topic] = self._last.get(topic), value
        return value != previous
