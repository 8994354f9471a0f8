"""Random hints on the real kernel, each held against the tracker's prediction.

This runs the daemon's own responder, link and tracker, without the policy, whose hints would mix
with the random ones. The hints and the observations are the independent witness's.
"""

import random
import time
from dataclasses import dataclass

from harness.inside import wifi, witness
from harness.inside.association import AccessPoint, Station
from harness.inside.system import run as run_command
from harness.inside.waiting import wait_until

COUNTRIES = ("DE", "US", "JP", "FR")
QUIET_S = 0.08
KINDS = {"user": 36, "driver": 16, "cell-base": 12, "country-ie": 10, "disconnect": 20, "remove": 6}


@dataclass(frozen=True)
class Trial:
    number: int
    kind: str
    country: str | None
    outcome: str
    predicted: tuple | None  # the country afterwards, and whether REG_CHANGE is sent
    actual: tuple
    believed: str


def run(seed, steps, rebuilt):
    from regd.answer.responder import Responder
    from regd.answer.verified import AnswerCache, load_answers

    run_command(["systemctl", "stop", "systemd-udevd*"])  # it would only slow each new radio
    responder = Responder()
    responder.answers = load_answers(("", (), True, False), AnswerCache(None)).answers
    responder.start()
    link = _Observer(responder)
    ap_radio, station_radio = wifi.load_wifi(radios=2, rebuilt=rebuilt)
    with AccessPoint(ap_radio) as ap, Station(station_radio) as station, witness.Events() as events:
        walk = _Walk(random.Random(seed), link, events, ap, station, station_radio, rebuilt)
        walk.settle(expect_event=False)
        return [walk.step(number) for number in range(steps)]


class _Observer:
    """Feeds a tracker as the Controller does."""

    def __init__(self, responder):
        from regd.daemon.kernel_io import KernelIO
        from regd.hints.tracker import Tracker

        self.tracker, self._link = Tracker(), KernelIO(responder, lambda country: "")

    def observe(self):
        from regd.answer.responder import boot_time_s
        from regd.hints.events import QueueStuck
        from regd.kernel.netlink import KernelError
        from regd.policy.messages import FreeQueue

        self._take_events()
        try:
            readout = self._link.read(with_tables=False)
        except KernelError:
            return False
        if self._take_events():
            return False
        for output in self.tracker.handle(readout.snapshot, boot_time_s()):
            if isinstance(output, QueueStuck):
                self._link.perform(FreeQueue(output.country))
        return True

    def _take_events(self):
        from regd.hints.events import KernelEvent

        news = [pair for pair in self._link.take_events() if isinstance(pair[1], KernelEvent)]
        for time_s, event in news:
            self.tracker.handle(event, time_s)
        return bool(news)


class _Walk:
    def __init__(self, chance, link, events, ap, station, station_radio, rebuilt):
        self.chance, self.link, self.events = chance, link, events
        self.ap, self.station, self.station_radio = ap, station, station_radio
        self.radios = []
        if rebuilt:
            wifi.new_radio(cell_base=True)

    def settle(self, expect_event):
        """Wait until the kernel and the tracker are at rest; tell whether REG_CHANGE came."""
        heard = [self.events.next(10)] if expect_event else []
        while True:
            heard += self.events.drain(QUIET_S)
            wait_until(self.link.observe, 10)
            heard += (late := self.events.drain())
            if self.link.tracker.busy_until_s() is None and not late:
                return any(event.kind == "change" for event in heard)

    def step(self, number):
        from regd.hints.events import Hint
        from regd.hints.kernel_state import Prediction
        from regd.hints.transitions import Initiator, Outcome

        [kind] = self.chance.choices(list(KINDS), list(KINDS.values()))
        if kind == "remove" and not self.radios:
            kind = "driver"
        country = self._country(kind)
        kernel_state = self.link.tracker.kernel_state
        if kind == "country-ie" and self.station.connected():
            kind, country = "disconnect", None
        if kind == "disconnect":
            prediction = kernel_state.predict_restore()
        elif kind == "remove":
            prediction = Prediction(Outcome.IGNORED, kernel_state.country)
        else:
            wiphy = self.station_radio.wiphy if kind == "country-ie" else None
            prediction = kernel_state.predict(
                Hint(Initiator(kind), country, wiphy), country != "ZZ"
            )

        silent = prediction.outcome in (Outcome.IGNORED, Outcome.ABSORBED) or (
            prediction.outcome is Outcome.ALREADY_SET and kind != "driver"
        )
        known = prediction.outcome is not Outcome.UNKNOWN
        self._act(kind, country)
        if not known:
            time.sleep(0.3)
        announced = self.settle(expect_event=known and not silent)
        return Trial(
            number,
            kind,
            country,
            str(prediction.outcome),
            (prediction.country, not silent) if known else None,
            (witness.country(), announced),
            self.link.tracker.kernel_state.country,
        )

    def _country(self, kind):
        """Mostly real codes, often the present one; rarely one that costs a timeout."""
        if kind in ("disconnect", "remove"):
            return None
        roll, present = self.chance.random(), witness.country()
        if roll < 0.02:
            return "ZZ"
        if roll < 0.12 and kind != "country-ie":
            return "00"
        return present if roll < 0.35 and present in COUNTRIES else self.chance.choice(COUNTRIES)

    def _act(self, kind, country):
        if kind == "user":
            witness.user_hint(country)
        elif kind == "cell-base":
            witness.cell_hint(country)
        elif kind == "driver":
            self.radios.append(wifi.new_radio(country))
            if len(self.radios) > 3:
                wifi.del_radio(self.radios.pop(0))
        elif kind == "remove":
            wifi.del_radio(self.radios.pop(self.chance.randrange(len(self.radios))))
        elif kind == "country-ie":
            self.ap.start(1, country)
            self.station.associate(1)
        else:
            if not self.station.connected():
                self.ap.start(1)  # an AP that stops is the quickest way to the same restore
            self.station.disconnect()
            self.ap.stop()
