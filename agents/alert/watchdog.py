"""Notices, by the wall clock, what has gone silent: a device, an agent or the broker."""

from msgspec import Struct

from ...quality.alerts.rows import NO_DATA, NO_DATA_ADVICE
from ...quality.inputs import Mark
from ...streams.reports import CORE_AGENTS, RETIRED_S, Heartbeat
from ...streams.rest import RESTING_MARKS, why_resting
from ...streams.trial import Trial
from .book import Book, Cause
from .signals import HISTORY_S

AGENT_DOWN_S = 15.0
_START_S = 60.0
_BEHIND_S = 300.0
_OWN = "_system/"
_SEE_LOG = "See the System page, and the logs in the trial's data folder."


class Channel(Struct):
    heard: float
    pace_s: float
    end: float
    on_time: float
    """When its samples were last recent enough to raise alerts."""


class Wearer(Struct):
    """What must be remembered of a subject across a restart."""

    channels: dict[str, Channel] = {}
    marks: list[Mark] = []
    silence: float | None = None
    """When the last reported silence began, on the samples' clock."""


class Watchdog:
    """A cause silences its effects: while we cannot hear, no device is blamed for silence."""

    def __init__(self, wearers: dict[str, Wearer], now: float) -> None:
        self._wearers = wearers
        self._beats: dict[str, tuple[float, Heartbeat]] = {}
        self._listening_since = self._broker_heard = self._checked = now
        self._hearing_since: float | None = None
        self._rested: dict[str, float] = {}

    def wearer(self, subject: str) -> Wearer:
        return self._wearers.setdefault(subject, Wearer())

    def mark(self, subject: str, mark: Mark) -> None:
        if mark.kind in RESTING_MARKS:
            wearer = self.wearer(subject)
            wearer.marks = sorted({*wearer.marks, mark}, key=lambda mark: mark.t)[-20:]

    def beat(self, beat: Heartbeat, now: float) -> None:
        if now - self._broker_heard > 5:
            self._listening_since = now
        self._broker_heard = now
        if beat.agent == "process" and not self._is_up("process", now, 5):
            self._hearing_since = now
        self._beats[beat.agent] = (now, beat)
        for heard in beat.heard:
            channels = self.wearer(heard.subject).channels
            for name in heard.channels:
                known = channels.setdefault(name, Channel(0, 0, 0, now))
                if heard.end > known.end:
                    known.heard, known.pace_s, known.end = (
                        now - heard.ago_s,
                        heard.pace_s,
                        heard.end,
                    )

    def check(self, book: Book, trial: Trial, quiet: set[str], now: float) -> None:
        if not 0 <= now - self._checked < 5:  # The host slept, or its clock was set.
            self._listening_since = self._broker_heard = now
            self._beats, self._hearing_since = {}, None
        self._checked = now
        self._check_own(book, now)
        for subject in self._wearers:
            self._check_wearer(book, trial, subject, subject in quiet, now)

    def _is_up(self, agent: str, now: float, within_s: float) -> bool:
        return agent in self._beats and now - self._beats[agent][0] < within_s

    def _check_own(self, book: Book, now: float) -> None:
        faults: dict[str, str | None] = {}  # None is a fault that cannot be ruled out yet.
        if now - self._broker_heard > AGENT_DOWN_S:
            faults = dict.fromkeys(
                key.removeprefix(_OWN) for key in book.open if key.startswith(_OWN)
            )
            faults["broker"] = "The broker does not answer, so nothing is being recorded."
        for agent in [name for name in self._beats if name not in CORE_AGENTS]:
            if not self._is_up(agent, self._broker_heard, RETIRED_S):
                del self._beats[agent]
        listened_s = self._broker_heard - self._listening_since
        for agent in {*CORE_AGENTS, *self._beats}:
            if self._is_up(agent, self._broker_heard, AGENT_DOWN_S):
                notes = self._beats[agent][1].notes
                faults |= {f"{agent}/{n.text}": n.text for n in notes if not n.ok and not n.subject}
                continue
            faults |= {
                key[len(_OWN) :]: None for key in book.open if key.startswith(f"{_OWN}{agent}")
            }
            if listened_s > (AGENT_DOWN_S if agent in self._beats else _START_S):
                faults[agent] = f"The {agent} agent has stopped."
        for name, message in faults.items():
            if message:
                cause = Cause(None, "system", None, message, _SEE_LOG, now, now)
                book.raise_(_OWN + name, cause, now, tell_from=now)
        for key in [key for key in book.open if key.startswith(_OWN)]:
            if key.removeprefix(_OWN) not in faults and self._beats:
                book.resolve(key, now, now)

    def _check_wearer(self, book: Book, trial: Trial, id_: str, quiet: bool, now: float) -> None:
        subject, wearer, key = trial.subject(id_), self.wearer(id_), f"{id_}/silence"
        for channel in wearer.channels.values():
            if (
                now - channel.end < max(HISTORY_S, subject.late_s)
                or now - channel.heard > _BEHIND_S
            ):
                channel.on_time = now
        # Each declared lead must be heard. If none is declared, any channel will do.
        declared = [own for name, own in wearer.channels.items() if name in subject.leads]
        watched = (min if declared else max)(
            declared or wearer.channels.values(), key=lambda own: own.heard, default=None
        )
        plan = trial.settings(id_).schedule
        if why_resting(plan, wearer.marks, now, watched and watched.end):
            for own in [own for own in book.open if own.startswith(f"{id_}/")]:
                book.resolve(own, max(now, watched.end if watched else now), now)
            self._rested[id_] = now
            return
        heard = watched.heard + watched.pace_s if watched else plan.start
        if heard is None:
            return
        behind = watched is not None and now - watched.on_time > _BEHIND_S
        if now - heard < subject.alerts.no_data_s and not behind:
            book.resolve(key, watched.end if watched else now, now)
            return
        since = max(self._hearing_since or now, self._rested.get(id_, 0))
        hearing = self._is_up("process", now, 3) and now - since > subject.alerts.no_data_s + 2
        known = any(
            e.alert.subject == id_ and e.alert.kind == "no_data" for e in book.open.values()
        )
        if hearing and not known:
            wearer.silence = watched.end if watched else heard
            message, advice = _BEHIND if behind else (NO_DATA, NO_DATA_ADVICE)
            raised = max(now, wearer.silence + subject.alerts.no_data_s)
            cause = Cause(id_, "no_data", None, message, advice, wearer.silence, raised)
            book.raise_(key, cause, now, tell_from=None if quiet else now)


_BEHIND = (
    "The ECG that arrives is too old to say anything of the present.",
    "Check the device's clock and its link.",
)
