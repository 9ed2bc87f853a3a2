"""What is stale, and why."""

import pytest
from msgspec.structs import replace

from support.wear import AGENTS, LEADS_TOML
from wearwatch.quality.inputs import Mark
from wearwatch.streams.status import read_status

PATIENT = LEADS_TOML + "late_s = 900\nalerts = { no_data_s = 900 }\n"


def states(subject):
    return {electrode.electrode: electrode.state for electrode in subject.electrodes}


def test_a_live_subject_has_present_verdicts(ward):
    ward.wear()
    status = ward.status()
    (subject,) = status.subjects
    assert (status.problems, subject.stale) == ([], None)
    assert states(subject) == dict.fromkeys(["C", "AH", "AL"], "stable")
    assert subject.leads[0].heart_rate_bpm == pytest.approx(68, abs=12)
    assert subject.usable_share > 0.9


def test_silence_is_stale_within_eight_seconds_and_keeps_the_last_values_apart(ward):
    ward.wear()
    ward.wait(4)
    assert ward.status().subjects[0].stale is None
    ward.wait(4)
    (subject,) = ward.status().subjects
    assert subject.stale == "No ECG for 8 s."
    assert set(states(subject).values()) == {"no_data"}
    assert (subject.leads[0].grade, subject.leads[0].snr_db) == ("missing", None)
    assert subject.electrodes[0].last.state == "stable"


@pytest.mark.parametrize(
    ("stopped", "problem"),
    [("process", "The process agent stopped 7 s ago."), ("record", "The recorder or the broker")],
)
def test_a_stopped_agent_makes_even_a_patient_subject_stale(ward, stopped, problem):
    ward.configure("s01", each=PATIENT)
    ward.wear()
    ward.wait(7, agents=set(AGENTS) - {stopped})
    status = ward.status()
    assert status.problems[0].startswith(problem)
    assert set(states(status.subjects[0]).values()) == {"no_data"}


def test_samples_without_verdicts_are_stale(ward):
    ward.wear()
    (last,) = ward.writer.chunks(ward.writer.streams()[0], ward.now - 0.5)
    for _ in range(8):
        ward.wait(1)
        ward.add(inputs=[replace(last, t=ward.now - 1)])
    assert "verdicts lag by 8 s" in ward.status().subjects[0].stale


def test_a_clock_that_was_set_back_does_not_make_old_data_fresh(ward):
    ward.wear()
    ward.now -= 3600
    assert ward.status().subjects[0].stale


def test_named_workers_stand_in_for_the_process_agent(ward):
    ward.wait(0, agents=["record", "alert", "process-east"])
    assert ward.status().problems == []


def test_a_pause_explains_the_silence(ward):
    ward.wear()
    ward.add(inputs=[Mark(t=ward.now, kind="pause")])
    ward.wait(60)
    assert ward.status().subjects[0].stale == "The wear is paused."


def test_channels_that_the_trial_file_misnames_are_pointed_out(ward):
    ward.configure("s01", each='leads = { chest = ["A", "B"] }\n')
    ward.wear()
    (subject,) = ward.status().subjects
    assert subject.notes[0].text == "The device sends ch1, ch2, but the trial file names chest."
    assert states(subject)["A"] == "no_data"


def test_before_the_first_start_it_says_what_to_do(ward):
    status = read_status(ward.trial, None, ward.now)
    assert "wearwatch run" in status.problems[0]
    assert status.subjects[0].stale == "No ECG has come yet."
