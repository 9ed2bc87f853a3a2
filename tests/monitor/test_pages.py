"""Each page's HTML, with no browser."""

import re

import numpy as np
import pytest
from msgspec.structs import replace

from support.data import annotated_beats, read_wfdb
from support.wear import LEADS_TOML, Tape, an_alert
from wearwatch.monitor import actions
from wearwatch.monitor.pages import PAGES
from wearwatch.monitor.pages.fitting import verdict
from wearwatch.monitor.visit import Visitor
from wearwatch.quality.inputs import Chunk, Impedance, Mark
from wearwatch.quality.settings import Settings
from wearwatch.streams.errors import UserError
from wearwatch.streams.messages import decode
from wearwatch.streams.reports import Delivery, Refusal

PATHS = [page.path for page in PAGES]
HOSTILE = '<img src=x onerror="alert(1)">**b**'
VIEWER = Visitor("vera", may_act=False)


def tape_of(samples, rate_hz, channels, unit="mV", settings=None):
    chunk = Chunk(t=0.0, rate_hz=rate_hz, unit=unit, channels=channels, samples=samples)
    return Tape([chunk], settings or Settings())


def test_the_overview_of_one_real_recording_has_its_heart_rate_and_ecg(ward):
    samples, rate_hz = read_wfdb("mitdb/101", 60)
    ward.configure("s01", each="")
    ward.wear(until_s=50, tape=tape_of(samples[:, :1], rate_hz, ("II",)))
    text, beats = ward.text(), annotated_beats("mitdb/101", 50)
    shown = int(re.search(r"(\d+) bpm", text)[1])
    assert shown == pytest.approx(60 / np.diff(beats[-11:]).mean(), abs=4)
    assert re.search(r"LL Stable RA Stable .* \d+ dB .* Live ECG", text)
    assert "Simulated" not in text


def test_the_overview_puts_the_worst_first(ward):
    ward.configure("fine", "silent", "off", "ended")
    for id_, until_s in (("fine", 90), ("off", 170), ("ended", 90)):
        ward.wear(id_, until_s=until_s)
    ward.add(inputs=[Mark(t=ward.now, kind="end")], subject="ended")
    assert re.findall('data-subject="(\\w+)"', ward.html()) == ["off", "silent", "fine", "ended"]
    assert "2 of 4 subjects need attention" in ward.text()
    assert "Put the electrode back on the skin" in ward.text()


def test_the_overview_holds_a_hundred_subjects(ward):
    ids = [f"s{n:03}" for n in range(100)]
    ward.configure(*ids)
    for id_ in ids:
        ward.wear(id_, from_s=88)
    html = ward.html()
    assert html.count('class="tile stable"') == 300
    assert len(html) < 300_000


@pytest.mark.parametrize("path", ["", "subject", "timeline", "fitting"])
def test_stale_values_are_called_the_last_known(ward, path):
    ward.wear()
    ward.wait(9)
    assert "No ECG for 9 s. Values are the last known, not the present." in ward.text(path)
    assert "Last heart rate" in ward.text(path)
    assert not re.search(r'class="(tile|state|call|node) (stable|go)\b', ward.html(path))


@pytest.mark.parametrize("path", PATHS)
def test_every_page_tells_of_a_stopped_agent(ward, path):
    ward.wear()
    ward.wait(7, agents=["record", "alert", "acquire"])
    assert "The process agent stopped 7 s ago." in ward.text(path)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("ids", [(), ("s01",)])
def test_before_the_first_start_every_page_says_what_to_do(ward, path, ids):
    ward.configure(*ids)
    ward.trial = replace(ward.trial, name="unstarted")
    assert "Start the trial with `wearwatch run`" in ward.text(path)


@pytest.mark.parametrize("path", PATHS)
def test_names_and_notes_stay_text(ward, path):
    leads = {HOSTILE: (f"{HOSTILE}+", "B")}
    each = f"name = '{HOSTILE}'\nleads = {{ '{HOSTILE}' = ['{HOSTILE}+', 'B'] }}\n"
    ward.configure("s01", each=each)
    samples = np.random.default_rng(0).normal(size=(6000, 1))
    ward.wear(until_s=30, tape=tape_of(samples, 200, (HOSTILE,), settings=Settings(leads=leads)))
    t = ward.now - 9
    alert = an_alert(HOSTILE, "s01", t, message=HOSTILE, advice=HOSTILE)
    ward.add(
        alerts=[alert, replace(alert, version=2, change="noted", by=HOSTILE, text=HOSTILE)],
        deliveries=[Delivery(alert=HOSTILE, t=t, recipient=HOSTILE, reason="raised", ok=False)],
        inputs=[
            Mark(t=t, kind="note", electrode=HOSTILE, text=HOSTILE, by=HOSTILE),
            Impedance(t=t, electrodes=(HOSTILE,), freq_hz=(1, 10, 100), ohm=(9e4, 8e4, 2e4)),
        ],
    )
    with ward.writer.transaction():
        ward.writer.add_refusal("s01", Refusal(t=t, topic=HOSTILE, cause=HOSTILE))
    html = ward.html(path, Visitor(HOSTILE), t=t, ecg=HOSTILE)
    assert "<img" not in html
    assert 'onerror="' not in html
    assert HOSTILE in ward.text(path)


@pytest.mark.parametrize(
    ("samples", "unit"),
    [
        (np.full((4000, 1), np.nan), "mV"),
        (np.full((4000, 1), 1e12), "counts"),
        (np.zeros((4000, 12)), "uV"),
        (np.tile([[-5.0], [np.nan]], (2000, 1)), "V"),
    ],
    ids=["missing", "huge", "twelve flat leads", "holes"],
)
def test_any_signal_can_be_drawn(ward, samples, unit):
    names = ("I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7)))
    ward.configure("s01", each="")
    ward.wear(until_s=20, tape=tape_of(samples, 200, names[: samples.shape[1]], unit))
    odd = Impedance(t=ward.now, electrodes=("LA",), freq_hz=(1, 1, 1e6), ohm=(0.0, 1e15, 5.0))
    ward.add(inputs=[odd])
    for path in PATHS:
        html = ward.html(path, t=ward.now - 9)
        assert "s01" in html or path == "alerts"
        assert not re.search(r"\b(nan|inf|None)\b", html)


@pytest.mark.parametrize("value", ["", "x", "nan", "-5", "1e300", "1", "8e9"])
def test_a_garbled_address_still_gives_the_page(ward, value):
    ward.wear()
    query = dict.fromkeys(["t", "from_", "to", "last", "seconds", "skip", "ecg"], value)
    assert "Tap for the ECG" in ward.text("timeline", **query)
    assert "Live ECG" in ward.text("subject", **query)
    assert "No open alerts" in ward.text("alerts", **query)
    assert "no such subject" in ward.text("subject", subject=f"{value}?")


def test_the_subject_page_has_the_ten_indices_and_the_fitted_spectrum(ward):
    ward.wear()
    text = ward.text("subject")
    assert len(re.findall(r"\b[a-z]+SQI [A-Z]", text.partition("All other measures")[0])) == 10
    assert re.search(r"kSQI Kurtosis.*? ≥ 5 \d", text)
    assert re.search(r"C \+ AH [\d.]+ k?Ω [\d.]+ kΩ [\d.]+ nF (0.99|1.00)", text)


def test_the_timeline_shows_the_raw_ecg_and_the_states_of_a_past_moment(ward):
    began = ward.wear(until_s=500)
    text = ward.text("timeline", t=began + 165)
    assert "2 min worn" in text
    assert "AL Off then" in text
    assert "poor: rail" in text
    assert "Gap of 3 s" in text
    assert "No samples here" in ward.text("timeline", t=began - 100)


def test_times_are_in_the_trials_zone(ward):
    ward.now = 1_766_232_000.0  # Noon, UTC.
    ward.configure("s01", top='timezone = "Asia/Kolkata"')
    ward.wear(until_s=500)
    assert "17:30:00 IST" in ward.text()
    assert "Sat 17:21 to Sat 17:30" in ward.text("timeline")


def test_the_phase_that_is_due_is_shown(ward):
    ward.configure("s01", top='phases = [{ kind = "movement", at_min = 1, minutes = 1 }]')
    ward.wear()
    assert "Due now: movement, 30 s left" in ward.text()
    assert "Due now: movement, 30 s left" in ward.text("fitting")


@pytest.mark.parametrize(
    ("until_s", "words"),
    [(20, "Wait Not yet a go"), (90, "Go Every electrode"), (170, "No-go See to AL before")],
)
def test_fitting_gives_a_go_only_for_steady_contact(ward, until_s, words):
    ward.wear(until_s=until_s)
    assert words in ward.text("fitting")


def test_a_stable_electrode_that_is_held_too_loosely_is_no_go(ward):
    ward.wear()
    electrode = ward.status().subjects[0].electrodes[0]
    assert verdict(electrode).call == "go"
    assert (
        verdict(replace(electrode, last=electrode.last._replace(mounting="loose"))).call == "no_go"
    )


def test_an_alerts_history_tells_who_did_what_and_what_arrived(ward):
    alert = an_alert("a", "s01", ward.now - 60)
    seen = {"state": "acknowledged", "change": "acknowledged", "by": "ana", "text": "On my way"}
    tries = [("Ana", False), ("Ana", True), ("Ben", False)]
    ward.add(
        alerts=[alert, replace(alert, version=2, changed=ward.now, **seen)],
        deliveries=[
            Delivery(alert="a", t=ward.now - 50 + n, recipient=name, reason="raised", ok=ok)
            for n, (name, ok) in enumerate(tries)
        ],
    )
    assert re.search(
        r"Notification to Ana delivered \(1 of 2 tries delivered\) .* Notification to Ben failed "
        r".* Acknowledged by ana : On my way",
        ward.text("alerts").replace("ana:", "ana :"),
    )


def test_resolved_alerts_come_a_page_at_a_time(ward):
    over = {"state": "resolved", "resolved": ward.now}
    ward.add(alerts=[an_alert(f"a{n}", "s01", ward.now - 99 + n, **over) for n in range(25)])
    assert ward.html("alerts").count("<article") == 20
    assert "/alerts?skip=20" in ward.html("alerts")
    assert ward.html("alerts", skip=20).count("<article") == 5


def test_the_system_page_has_disk_backlog_sources_and_refusals(ward):
    ward.configure("s01", each=LEADS_TOML + 'source = { kind = "lsl", name = "Strap" }\n')
    ward.wear()
    with ward.writer.transaction():
        ward.writer.add_refusal("s01", Refusal(t=ward.now, topic="a/b", cause="not JSON"))
    text = ward.text("system")
    for words in ("Disk left 310 h", "0 messages", "lsl Strap ch1, ch2 · 200 Hz", "a/b not JSON"):
        assert words in text


def test_a_viewer_has_no_buttons_and_is_refused_even_so(ward):
    ward.wear()
    alert = an_alert("a", "s01", ward.now - 9)
    ward.add(alerts=[alert])
    assert "data-act" in ward.html("alerts")
    assert not any("data-act" in ward.html(path, VIEWER, t=ward.now - 9) for path in PATHS)
    with ward.visit("subject", VIEWER) as visit:
        with pytest.raises(UserError, match="viewer"):
            actions.answer(visit, alert, "acknowledge")
        with pytest.raises(UserError, match="viewer"):
            actions.mark(visit, visit.status.subjects[0], "end")


def test_a_mark_is_stamped_on_the_samples_clock(ward, monkeypatch):
    sent = []
    monkeypatch.setattr(actions.mqtt, "send", lambda _, letters: sent.extend(letters))
    ward.wear()
    ward.now -= 50  # As in a fast replay, the samples are ahead.
    with ward.visit("subject", Visitor("ana")) as visit:
        actions.mark(visit, visit.status.subjects[0], "reattached", electrode="AL")
    ((topic, payload, *_),) = sent
    assert topic == "wearwatch/v1/pilot/s01/marks"
    assert decode("marks", payload) == Mark(
        t=ward.now + 50, kind="reattached", electrode="AL", by="ana"
    )
