"""Keeping the chosen country in force on every radio: whether to take the planned step now.

It is asked only when the kernel is at rest, and it takes one step at a time. A step that nobody
asked for waits while it would stop a lawful interface. Every step counts towards a back-off, so no
quarrel can become a storm; only the undoing of a forbidden hint is exempt.
"""

from regd.errors import RegdError
from regd.hints.events import Hint
from regd.hints.transitions import Initiator
from regd.policy.apply_status import (
    WORKING,
    ApplyState,
    ApplyStatus,
    held_back,
    with_radios,
)
from regd.policy.country_sources import EnforcerState
from regd.policy.messages import LeaveWorld, Reload, Step
from regd.policy.planner import Notes, Plan, Planner
from regd.policy.readout import Interface
from regd.policy.situation import Situation
from regd.rules.domain import INTERSECTED, WORLD

_FREE_ATTEMPTS = 4  # withdrawing a cell-base hint takes three steps
_LONGEST_DELAY_S = 300.0
_STABLE_S = 60.0  # at rest this long, and the back-off starts over
_LEAST_UNDO_GAP_S = 0.25  # for a program or a driver that answers each undoing at once


class Enforcer:
    """Takes the Planner's step, unless that would harm a lawful interface or start a storm.

    After `step`, `apply_status` and `deferred` describe the situation that it was given.
    """

    def __init__(self, memory: EnforcerState) -> None:
        self._memory = memory
        self.apply_status = WORKING
        self.deferred: str | None = None
        self.casualties: dict[Interface, str] = {}  # of the step that was just returned
        self.retry_at_s: float | None = None
        self._goal = ""
        self._notes = Notes()
        self._planner = Planner(memory, self._notes)
        self._is_asked = False  # the steps that are under way are not regd's own idea
        self._sent_world = False
        self._attempts = 0
        self._last_attempt_s = self._next_attempt_s = 0.0
        self._at_rest_since_s: float | None = None

    # What the Controller reports.

    def on_new_kernel(self) -> None:
        self._notes.wants_reload = self._notes.wants_revival = self._sent_world = False
        self._start_afresh()

    def on_request(self, force: bool = False) -> None:
        """Somebody asked for the country, so steps towards it go ahead."""
        self._start_afresh()
        self._is_asked = True
        self._notes.is_forced |= force
        self._notes.may_reset_once |= force

    def on_outside_hint(self) -> None:
        """Another program changed the country, so putting it right is not regd's own idea."""
        self._is_asked = True

    def on_forbidden_change(self) -> None:
        self._is_asked = True
        self._shorten_back_off()

    def _shorten_back_off(self) -> None:
        self._attempts = 0
        self._next_attempt_s = min(self._next_attempt_s, self._last_attempt_s + _LEAST_UNDO_GAP_S)

    def on_tables_recomputed(self) -> None:
        """By a restore or a driver, either of which can undo what a detour achieved."""
        self._notes.has_detoured = False

    def on_firmware_country_lost(self, wiphy: int) -> None:
        self._notes.told_wiphys.discard(wiphy)
        self._shorten_back_off()

    def on_missing_rules(self) -> None:
        """The kernel lacks a country that its own file could now give it."""
        self._notes.wants_reload = True

    def on_silent_kernel(self) -> None:
        """It may have given up asking."""
        self._notes.wants_revival = True

    def on_failure(self, step: Step, error: RegdError) -> None:
        if isinstance(step, Reload):
            self._notes.reload_failure = error
        else:
            self._notes.hint_failure = error

    def retry_now(self) -> None:
        """Forget past attempts, since something has changed that may help."""
        self.end_back_off()
        self._notes.hint_failure = self._notes.reload_failure = None
        self._notes.has_reloaded = self._notes.has_detoured = False

    def _start_afresh(self) -> None:
        self._notes.delivered = False
        self._notes.told_wiphys.clear()
        self.retry_now()

    def end_back_off(self) -> None:
        self._attempts, self._next_attempt_s, self._at_rest_since_s = 0, 0.0, None

    # Taking a step.

    def wait(self, apply_status: ApplyStatus = WORKING) -> None:
        """No step can be taken now."""
        self.apply_status, self.deferred, self.retry_at_s = apply_status, None, None

    def step(self, situation: Situation, now_s: float, hold_until_s: float = 0.0) -> Step | None:
        """What to do now. Before `hold_until_s`, only what somebody asked for."""
        self._follow_goal(situation)
        self._remember(situation)
        self.wait()
        self.casualties = {}
        plan = self._planner.plan(situation)
        if plan.is_owed:
            self.end_back_off()
            self._is_asked = True
        standing = plan.standing
        for candidate in filter(None, (plan, self._planner.telling(situation))):
            if candidate.step is None:
                if candidate.purpose:
                    self.deferred = f"regd delays {candidate.purpose} until the disconnection"
                continue
            goes_ahead = self._notes.is_forced or (self._is_asked and not candidate.is_upkeep)
            if not goes_ahead and now_s < hold_until_s:
                self.retry_at_s = hold_until_s
                return None
            casualties = {}
            if situation.readout.tables is not None:
                casualties = situation.casualties(candidate.step, self._memory.owns_country)
            elif not goes_ahead and situation.readout.running:
                return None
            if goes_ahead or not casualties:
                self._follow_stability(False, now_s)
                return self._attempt(candidate, situation, casualties, now_s)
            harm = "; ".join(f"{each.label} ({cause})" for each, cause in casualties.items())
            deferral = f"regd delays {candidate.purpose}, since that would stop {harm}"
            self.deferred = self.deferred or deferral
        if self.deferred:
            standing = held_back(standing, situation, self.deferred)
        self.apply_status = with_radios(standing, situation, self._sent_world)
        self._follow_stability(True, now_s)
        if self.apply_status.state is not ApplyState.PENDING:
            self._memory.settled_goal = self._goal
            self._is_asked = self._notes.is_forced = self._notes.may_reset_once = False
        return None

    def _follow_goal(self, situation: Situation) -> None:
        decision = situation.decision
        goal = f"{decision.target or 'none'}{' by cell-base' if decision.cell_base else ''}"
        if goal != self._goal:
            self._goal = goal
            self._start_afresh()
        # The goal that regd finds at its first start is one that nobody is waiting for.
        self._memory.settled_goal = self._memory.settled_goal or goal
        self._is_asked |= goal != self._memory.settled_goal

    def _remember(self, situation: Situation) -> None:
        memory, kernel_state = self._memory, situation.kernel_state
        if situation.shows_target:
            self._notes.delivered = memory.owns_country = True
        elif situation.decision.target is None and kernel_state.country == WORLD:
            memory.owns_country = False
        memory.sent_cell_base &= kernel_state.cell_base
        if kernel_state.initiator is not Initiator.UNKNOWN:
            followed = kernel_state.initiator is Initiator.COUNTRY_IE
            memory.followed_ie = kernel_state.country if followed else None
            on_top = (
                kernel_state.country == INTERSECTED and kernel_state.initiator is Initiator.USER
            )
            memory.narrowed = kernel_state.applied_hints[-1].country if on_top else None

    def _follow_stability(self, at_rest: bool, now_s: float) -> None:
        since_s = self._at_rest_since_s
        if since_s is not None and now_s - since_s >= _STABLE_S:
            self._attempts, self._next_attempt_s = 0, 0.0
        self._at_rest_since_s = (now_s if since_s is None else since_s) if at_rest else None

    def _attempt(
        self, plan: Plan, situation: Situation, casualties: dict[Interface, str], now_s: float
    ) -> Step | None:
        step = plan.step
        assert step is not None
        if now_s < self._next_attempt_s:
            self.retry_at_s = self._next_attempt_s
            if (
                isinstance(step, Hint)
                and not plan.is_upkeep
                and plan.standing.state is not ApplyState.IDLE
            ):
                self.apply_status = with_radios(plan.standing, situation, self._sent_world)
            return None
        self.casualties = casualties
        self._attempts += 1
        doublings = min(self._attempts - _FREE_ATTEMPTS, 16)
        delay_s = 0.0 if doublings < 0 else min(2.0**doublings, _LONGEST_DELAY_S)
        self._last_attempt_s, self._next_attempt_s = now_s, now_s + delay_s
        self._notes.wants_revival = False
        self._is_asked |= situation.recomputes_tables(step)  # what is begun must be finished
        if isinstance(step, Hint):
            self._note_hint(step, plan, situation)
        elif isinstance(step, Reload):
            self._notes.has_reloaded, self._notes.wants_reload, self._notes.may_reset_once = (
                True,
                False,
                False,
            )
        self._notes.has_detoured |= isinstance(step, LeaveWorld)
        return step

    def _note_hint(self, hint: Hint, plan: Plan, situation: Situation) -> None:
        decision, cell_base = situation.decision, hint.initiator is Initiator.CELL_BASE
        is_goal = (hint.country, cell_base) == (decision.target or WORLD, decision.cell_base)
        self._memory.owns_country |= situation.recomputes_tables(hint)
        self._memory.sent_cell_base |= cell_base
        self._sent_world = hint.country == WORLD
        self._notes.delivered |= is_goal
        self._notes.has_detoured |= plan.is_upkeep and not is_goal
        # Any other hint is heard too, so only the last one counts.
        is_final = is_goal or decision.target is None
        self._notes.told_wiphys = set(situation.kernel_state.radios) if is_final else set()
