"""What the daemon logs, and what it has logged already."""

from regd.answer.active_database import ServedDatabase
from regd.hints.events import Entry
from regd.hints.transitions import Outcome
from regd.policy.apply_status import Progress, State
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

    def entry(self, entry: Entry, loudness: Loudness) -> None:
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

    def database(self, served: ServedDatabase) -> None:
        supply, error = served.supply, served.error
        if self._is_new("database", supply and supply.files.as_tuple()) and supply:
            self._unanswered.clear()
            signed = f"signed by {supply.signer}" if supply.signer else "UNSIGNED (allow_unsigned)"
            message = f"serving {supply.files.path}, {signed}, with {len(supply.answers)} entries"
            log(Priority.INFO, message, event="database", database=supply.files.path)
        if self._is_new("database error", error and (str(error), supply is None)) and error:
            lead = "keeping the last good database" if supply else "serving nothing"
            priority = Priority.WARNING if supply else Priority.ERROR
            log(priority, f"{lead}: {error}", event="database", error=error.kind)

    def standing(self, decision: Decision, progress: Progress, problems: list[str]) -> None:
        winner = decision.winner
        if self._is_new("decision", (winner and winner.source, decision.requested)):
            message = "no source names a country any more"
            if winner:
                message = (
                    f"{decision.requested} is chosen, by {winner.source}: {winner.opinion.detail}"
                )
            log(Priority.INFO, message, event="decision", country=decision.requested)
        if progress.state is not State.PENDING and self._is_new("progress", progress):
            notify(f"STATUS={progress.reason}")
            if progress.state is not State.IDLE:
                message = ". ".join(filter(None, (progress.reason, progress.remedy)))
                priority = Priority.WARNING if progress.remedy else Priority.INFO
                log(priority, message, event=progress.state, country=decision.requested)
        for problem in problems:
            if problem not in self._problems:
                log(Priority.ERROR, problem, event="problem")
        self._problems = problems

    def _is_new(self, topic: str, value: object) -> bool:
        previous, self._last[topic] = self._last.get(topic), value
        return value != previous
