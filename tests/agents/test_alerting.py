"""The alert agent's parts, on a wall clock that the test turns."""

import asyncio
import threading

import msgspec
import pytest

from support.inputs import SUBJECT
from wearwatch.agents.alert.book import Book
from wearwatch.agents.alert.notifier import Address, Notifier, compose
from wearwatch.agents.alert.signals import Signals
from wearwatch.agents.alert.watchdog import Watchdog
from wearwatch.quality.alerts.rows import Turn
from wearwatch.quality.inputs import Mark
from wearwatch.quality.results import Results
from wearwatch.streams.reports import Command, Heard, Heartbeat, Note, Verdicts
from wearwatch.streams.trial import load_trial

T0 = 1_797_000_000.0
OFF = Turn(
    "off:AH", 10, "raised", "off", "AH", 10, "Electrode AH is off. It rails.", "Put it back."
)
RECIPIENTS = """
timezone = "UTC"
notify = [
  { name = "first", url = "json://127.0.0.1:1/", repeat_min = 10 },
  { name = "second", url = "json://127.0.0.1:2/", after_min = 25 },
]
"""


class Desk:
    def __init__(self, folder, monkeypatch):
        (folder / "trial.toml").write_text(f'name = "pilot"{RECIPIENTS}{SUBJECT}')
        self.trial = load_trial(folder / "trial.toml")
        self.now, self.book, self.signals = T0, Book(), Signals()
        self.watchdog, self.notifier = Watchdog({}, T0), Notifier(self.trial)
        self.told, self.down = [], set()
        self.last_chunk = None

        def send(address, title, _body, *, urgent):
            self.told.append((address.label, round((self.now - T0) / 60), urgent))
            return address.label not in self.down

        monkeypatch.setattr(Address, "send", send)

    def verdicts(self, end_s, turns=(), open_=(), *, origin=T0, quiet=False):
        results = Results(start_s=0, end_s=end_s, turns=list(turns), open_alerts=list(open_))
        verdicts = Verdicts(
            channels=("ch1",), origin=origin, stamp=1, basis="", quiet=quiet, results=results
        )
        silence = self.watchdog.wearer("s01").silence
        self.signals.take(self.book, self.trial.subject("s01"), verdicts, silence, self.now)

    def watch(self, seconds, *, sending=True, agents=("record", "process", "alert"), notes=()):
        for _ in range(seconds):
            self.now += 1
            self.last_chunk = self.now if sending else self.last_chunk
            heard = [Heard("s01", ("ch1",), self.now - self.last_chunk, 0.5, self.last_chunk)]
            for agent in agents:
                own = {"heard": heard} if agent == "process" else {"notes": list(notes)}
                self.watchdog.beat(Heartbeat(agent=agent, **own), self.now)
            self.watchdog.check(self.book, self.trial, self.signals.quiet, self.now)

    def notify(self, minutes):
        async def tick():
            for _ in range(2 * minutes):
                self.book.wake(self.now)
                for _ in range(2):
                    list(self.notifier.tick(self.book, self.now))
                    await asyncio.gather(*(s.outcome for s in self.notifier._sending.values()))
                self.now += 30

        asyncio.run(tick())

    def command(self, action, id_="c1"):
        alert = next(iter(self.book.open.values())).alert
        self.book.obey(
            Command(id=id_, alert=alert.id, action=action, by="Ada", minutes=20), self.now
        )

    @property
    def changes(self):
        return [(alert.kind, alert.change) for alert in self.book.changes]


@pytest.fixture
def desk(tmp_path, monkeypatch):
    return Desk(tmp_path, monkeypatch)


def test_repeated_and_corrected_results_and_a_restart_make_one_alert(desk):
    desk.verdicts(12, [OFF], [OFF])
    desk.verdicts(12, [OFF], [OFF])
    desk.book = msgspec.json.decode(msgspec.json.encode(desk.book), type=Book)
    desk.verdicts(8)
    moved = OFF._replace(time_s=9)
    desk.verdicts(14, [moved], [moved])
    desk.verdicts(20)
    assert desk.changes == [("off", "raised"), ("off", "resolved")]


def test_old_data_raises_nothing_and_a_backlog_or_a_replay_notifies_nobody(desk):
    desk.verdicts(12, [OFF], [OFF], origin=T0 - 7200)
    assert desk.changes == []
    desk.verdicts(12, [OFF], [OFF], origin=T0 - 300)
    assert list(desk.notifier.tick(desk.book, T0 + 1)) == []
    desk.verdicts(290, [OFF._replace(time_s=40, event="resolved")], origin=T0 - 300)
    desk.verdicts(12, [OFF], [OFF], quiet=True)
    desk.notify(5)
    assert len(desk.changes) == 3
    assert desk.told == []


def test_an_alert_repeats_and_escalates_until_it_is_acknowledged(desk):
    desk.verdicts(12, [OFF], [OFF])
    desk.notify(28)
    desk.command("acknowledge")
    desk.command("acknowledge")
    desk.notify(60)
    desk.verdicts(20)
    desk.notify(5)
    assert desk.told[:4] == [
        ("first", 0, True),
        ("first", 10, True),
        ("first", 20, True),
        ("second", 25, True),
    ]
    assert sorted(desk.told[4:]) == [("first", 88, False), ("second", 88, False)]
    assert [change for _, change in desk.changes] == ["raised", "acknowledged", "resolved"]


def test_a_snooze_ends(desk):
    desk.verdicts(12, [OFF], [OFF])
    desk.notify(1)
    desk.command("snooze")
    desk.notify(22)
    assert desk.told == [("first", 0, True), ("first", 21, True)]


def test_a_failed_notification_is_tried_again(desk):
    desk.down = {"first"}
    desk.verdicts(12, [OFF], [OFF])
    desk.notify(2)
    failures, desk.down = len(desk.told), set()
    desk.notify(5)
    assert failures >= 3
    assert len(desk.told) == failures + 1


def test_a_notifier_that_hangs_holds_up_no_other(desk, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(Address, "send", lambda a, *_, **__: a.label == "second" or release.wait())
    desk.verdicts(12, [OFF], [OFF])

    async def first_delivery():
        while not (ended := list(desk.notifier.tick(desk.book, T0 + 3600))):
            await asyncio.sleep(0.01)
        return ended

    assert [(d.recipient, d.ok) for d in asyncio.run(first_delivery())] == [("second", True)]
    release.set()


def test_the_words_say_who_what_since_when_and_where_to_look(desk):
    desk.verdicts(12, [OFF], [OFF])
    assert compose(desk.book.changes[0], desk.trial) == (
        "pilot s01: Electrode AH is off",
        "Electrode AH is off. It rails.\nSince Fri 14:40. Put it back.\n"
        "http://127.0.0.1:8501/timeline?subject=s01&t=1797000010",
    )


def test_a_silent_device_is_one_alert_also_when_the_pipeline_sees_the_gap(desk):
    desk.watch(30)
    desk.watch(9, sending=False)
    assert desk.changes == []
    desk.watch(60, sending=False)
    desk.watch(1)
    gap = Turn("no_data", 40, "raised", "no_data", None, 30, "", "")
    desk.verdicts(101, [gap, gap._replace(time_s=99, event="resolved")])
    assert desk.changes == [("no_data", "raised"), ("no_data", "resolved")]


def test_a_planned_pause_raises_nothing_but_silence_after_it_does(desk):
    desk.watch(30)
    desk.watchdog.mark("s01", Mark(t=desk.now, kind="pause"))
    desk.watch(600, sending=False)
    desk.watchdog.mark("s01", Mark(t=desk.now, kind="resume"))
    desk.watch(9, sending=False)
    assert desk.changes == []
    desk.watch(9, sending=False)
    assert desk.changes == [("no_data", "raised")]


@pytest.mark.parametrize(
    ("agents", "blamed"), [(("record", "alert"), "process agent"), ((), "broker")]
)
def test_our_own_failure_is_one_alert_and_blames_no_device(desk, agents, blamed):
    desk.watch(30)
    desk.watch(120, sending=False, agents=agents)
    desk.watch(30)
    assert desk.changes == [("system", "raised"), ("system", "resolved")]
    assert blamed in desk.book.changes[0].message


def test_a_host_that_slept_blames_nobody(desk):
    desk.watch(30)
    desk.now += 8 * 3600
    desk.watch(3, sending=False, agents=())
    desk.watch(5, sending=False)
    desk.watch(30)
    assert desk.changes == []


def test_a_filling_disk_is_an_alert(desk):
    desk.watch(30, agents=("record", "process"), notes=[Note("The disk is nearly full.", False)])
    assert [alert.message for alert in desk.book.changes] == ["The disk is nearly full."]
