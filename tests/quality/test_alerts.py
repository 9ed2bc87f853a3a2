"""Each letter of a script is one second of one electrode's state."""

from wearwatch.quality.alerts.limits import AlertLimits, Schedule
from wearwatch.quality.alerts.rows import episodes
from wearwatch.quality.alerts.watch import Watch
from wearwatch.quality.contact import ElectrodeSecond
from wearwatch.quality.inputs import Battery, Mark
from wearwatch.quality.leads import LeadSecond

LIMITS = AlertLimits(degraded_s=4, movement_s=6, not_settling_s=8, no_data_s=3, clear_s=2)
STATES = {
    ".": ("stable", None),
    "o": ("off", "rail"),
    "d": ("degraded", "noise"),
    "m": ("movement", "burst"),
    "s": ("settling", "new_contact"),
    "_": ("no_data", "dropout"),
}


def watch(*observations, shared=False, schedule=None, **scripts):
    leads, electrodes = [], []
    for time_s, letters in enumerate(zip(*scripts.values(), strict=True)):
        grade = "missing" if set(letters) == {"_"} else "good"
        leads.append([LeadSecond("ch1", time_s, None, grade, *[None] * 6)])
        electrodes.append([])
        for name, letter in zip(scripts, letters, strict=True):
            state, cause = STATES[letter]
            others = ",".join(other for other in scripts if other != name) if shared else None
            row = ElectrodeSecond(name, time_s, state, None, None, 0, cause, others, None, None)
            electrodes[-1].append(row)
    turns = Watch(LIMITS, schedule or Schedule()).push(leads, electrodes, observations, 1000.0)
    return [(e.kind, e.electrode, e.raised_s, e.resolved_s) for e in episodes(turns)]


def test_an_electrode_that_flaps_is_one_episode():
    assert watch(A="..oo.oo.o....", B="." * 13) == [("off", "A", 3, 11)]


def test_a_second_detachment_is_a_second_episode():
    assert watch(A="o...o") == [("off", "A", 1, 3), ("off", "A", 5, None)]


def test_passing_trouble_raises_nothing():
    assert watch(A="sssssss..mmmmm..ddd..__..") == []


def test_lasting_trouble_of_each_kind_does():
    found = watch(A="s" * 8, B="m" * 8, C="d" * 8)
    assert found == [
        ("degraded", "C", 4, None),
        ("movement", "B", 6, None),
        ("not_settling", "A", 8, None),
    ]


def test_electrodes_that_cannot_be_told_apart_make_one_alert():
    assert watch(shared=True, A=".ooo", B=".ooo") == [("off", "A,B", 2, None)]


def test_a_silent_stream_is_one_alert_and_neither_ends_nor_repeats_another():
    found = watch(A="oo_____oo", B=".._____..")
    assert found == [("off", "A", 1, None), ("no_data", None, 5, 8)]


def test_a_loose_electrode_that_falls_off_has_not_recovered():
    assert watch(A="ddddooooss") == [("degraded", "A", 4, 10), ("off", "A", 5, 10)]


def test_a_marked_pause_raises_nothing_and_watching_resumes_after_it():
    marks = Mark(t=2, kind="pause"), Mark(t=10, kind="resume")
    assert watch(*marks, A="..oo______..o") == [("off", "A", 13, None)]


def test_planned_pauses_recur_and_the_end_of_wear_ends_all():
    plan = Schedule(end=1020, pauses=((1002, 5, 10),))
    assert watch(schedule=plan, A=".._____....._____..ooo") == [("off", "A", 20, 21)]


def test_a_battery_that_hovers_at_its_limit_is_one_alert():
    levels = [Battery(t=t, percent=p) for t, p in enumerate([16, 15, 16, 14, 17, 90])]
    assert watch(*levels, A="......") == [("battery", None, 2, 6)]
