"""The study's keys, the templates, and when each phase took place."""

import re
from pathlib import Path
from typing import get_args

import pytest

from wearwatch.cli.init import Protocol, init
from wearwatch.monitor.report import conditions
from wearwatch.monitor.report.phases import took_place
from wearwatch.quality.inputs import Mark
from wearwatch.streams import trial as package
from wearwatch.streams.errors import UserError
from wearwatch.streams.trial import load_trial, template
from wearwatch.streams.trial.study import Conditions, phase_due, scheduled

PROTOCOLS = [None, *get_args(Protocol)]
DAY_S = 86_400


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "trial.toml").write_text(text, encoding="utf-8")
        return load_trial(tmp_path / "trial.toml")

    return load


def test_each_template_can_be_asked_for():
    assert len(list(Path(package.__file__).parent.glob("template*.toml"))) == len(PROTOCOLS)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_template_loads_and_so_does_each_key_that_it_suggests(protocol, tmp_path, load, capsys):
    init(tmp_path / "new.toml", protocol)
    assert load_trial(tmp_path / "new.toml").subjects
    assert "wearwatch r" in capsys.readouterr().out
    suggested = re.sub(
        r"^# (?!source|broker|monitor|channel)(\w+ = |\[)", r"\1", template(protocol), flags=re.M
    )
    assert load(suggested).subjects


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('reference_lead = "gel"', "'gel' is not among the leads"),
        ('electrodes = [{ names = ["X"] }]', "no lead has the electrode 'X'; use one of C, AH"),
        ('electrodes = [{ names = ["C"], materail = "a" }]', "did you mean 'material'"),
        ('skin = "wet"', "use one of dry, hydrated"),
        ('recordings = [{ material = "gel" }]', "needs a `path`"),
        ('phases = [{ kind = "rest", minutes = 90, every_h = 1 }]', "shorten `minutes`"),
    ],
)
def test_a_mistake_gets_its_remedy(keys, words, load):
    with pytest.raises(UserError, match=words):
        load(f'name = "a"\n[[subjects]]\nid = "s"\nleads = {{ ch1 = ["C", "AH"] }}\n{keys}')


@pytest.mark.parametrize(
    ("worn_s", "words"),
    [
        (0, "Due now: settling, 10 min left"),
        (610, "Due now: movement, 50 s left"),
        (720, None),
        (DAY_S - 600, "Next: movement in 20 min"),
        (30 * DAY_S + 700, "Due now: rest, 20 s left"),
    ],
)
def test_the_phase_that_is_due(worn_s, words, load):
    trial = load(template("joutsen"))
    assert phase_due(trial, trial.subjects[0], 1e9, 1e9 + worn_s) == words


def test_phases_count_from_the_planned_start_and_stop_with_the_wear(load):
    trial = load(re.sub(r"# (start|end) =", r"\1 =", template("joutsen")))
    subject, start = trial.subjects[0], trial.settings("s01").schedule.start
    assert phase_due(trial, subject, None, start - 120) == "Next: settling in 2 min"
    assert phase_due(trial, subject, start + 50, start + 2 * DAY_S + 600).startswith("Due now: mov")
    assert phase_due(trial, subject, start, start + 3 * DAY_S + 600) is None


def stretches(trial, *marks):
    turns = scheduled(trial, trial.subjects[0], 0, DAY_S + 7200)
    return took_place(turns, [Mark(t=t, kind=kind) for t, kind in marks])


def test_a_late_visit_counts_where_it_was_marked(load):
    late_s = DAY_S + 5000
    found = stretches(load(template("joutsen")), (late_s, "movement"), (late_s + 55, "rest"))
    assert [(s.start_s, s.end_s, s.kind, s.hour) for s in found] == [
        (0, 600, "settling", 0),
        (600, 660, "movement", 0),
        (660, 720, "rest", 0),
        (late_s, late_s + 55, "movement", 24),
        (late_s + 55, late_s + 115, "rest", 24),
    ]


def test_what_was_not_marked_of_a_marked_visit_is_not_guessed(load):
    found = stretches(load(template("joutsen")), (400, "movement"))
    assert [(s.end_s, s.kind) for s in found if s.hour == 0] == [
        (400, "settling"),
        (460, "movement"),
    ]


def test_marks_take_the_scheduled_pressures_in_turn_however_late(load):
    found = stretches(load(template("comert")), *((900 * n, "movement") for n in (1, 2, 3)))
    assert [s.conditions.pressure_mmhg for s in found] == [5, 10, 15]


def test_a_mark_with_no_schedule_lasts_until_the_next_or_for_15_min(load):
    found = stretches(load(template()), (0, "rest"), (70, "pause"), (DAY_S - 3000, "rest"))
    assert [(s.end_s - s.start_s, s.hour) for s in found] == [(70, 0), (900, 24)]


def test_each_set_gives_its_lead_a_material_and_the_reference_is_gel(load):
    def leads(trial, *now):
        subject = trial.subjects[0]
        montage = trial.settings("s01").montage(list(subject.leads))
        count = len(subject.leads)
        return [conditions.of_lead(trial, subject, montage, n, *now) for n in range(count)]

    sets = leads(load(template("joutsen")))
    assert [(c.material, c.site) for c in sets[::2]] == [
        ("steel", "chest–forearm"),
        ("fabric", "chest–forearm"),
    ]
    changed = leads(load(template("qin")), Conditions(material="silver"))
    assert [lead.material for lead in changed] == ["silver", "gel"]
