"""The history, and how loudly each entry is told."""

from collections import deque

from regd.hints.events import HistoryEntry, Kind
from regd.hints.transitions import Outcome
from regd.policy.messages import Announce, Loudness

HISTORY_ENTRIES = 500

_WARNINGS = (Outcome.UNANSWERED, Outcome.TIMED_OUT, Outcome.IGNORED)
_LOGGED_UNDOINGS = 3
_CALM_S = 600.0  # this long without a forbidden hint ends a quarrel


class History:
    """In a quarrel over a limit, the journal grows with the logarithm of the number of hints."""

    def __init__(self) -> None:
        self.entries: deque[HistoryEntry] = deque(maxlen=HISTORY_ENTRIES)
        self._undoings = 0
        self._calm_at_s = 0.0
        self._standing: set[str] = set()

    def add(self, entry: HistoryEntry, loudness: Loudness | None = None) -> Announce:
        self.entries.append(entry)
        is_quarrel = self._undoings > _LOGGED_UNDOINGS and entry.time_s < self._calm_at_s
        if loudness is None and is_quarrel and entry.kind in (Kind.HINT, Kind.REQUEST):
            loudness = Loudness.SILENT
        usual = Loudness.WARNING if entry.outcome in _WARNINGS else Loudness.INFO
        return Announce(entry, loudness or usual)

    def warn(self, reason: str, now_s: float, radio: str | None = None) -> Announce:
        kind = Kind.RADIO if radio else Kind.KERNEL
        return self.add(
            HistoryEntry(now_s, kind, Outcome.NOTED, reason, radio=radio), Loudness.WARNING
        )

    def forbidden_hint(self, country: str, now_s: float) -> list[Announce]:
        count = self._undoings = self._undoings + 1 if now_s < self._calm_at_s else 1
        self._calm_at_s = now_s + _CALM_S
        reason = f"the configuration does not allow {country}, so regd undoes that"
        if count > _LOGGED_UNDOINGS:
            if count.bit_count() > 1:
                return []
            reason = (
                f"regd has undone {count} forbidden hints, the last for {country}; "
                "from now on only `regd history` lists each"
            )
        entry = HistoryEntry(now_s, Kind.HINT, Outcome.NOTED, reason, country=country)
        return [self.add(entry, Loudness.WARNING)]

    def conditions(self, radios_by_reason: dict[str, str | None], now_s: float) -> list[Announce]:
        """Warn of each standing condition when it begins."""
        known, self._standing = self._standing, set(radios_by_reason)
        new = (pair for pair in radios_by_reason.items() if pair[0] not in known)
        return [self.warn(reason, now_s, radio) for reason, radio in new]
