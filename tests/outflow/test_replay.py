"""Replay as far as it needs no broker: stretches, faults, other limits and mistakes."""

import shutil

import numpy as np
import pandas as pd
import pytest

from support.filled import T0, chunks_of, record
from wearwatch.quality.alerts.limits import Schedule
from wearwatch.quality.inputs import Chunk, Impedance
from wearwatch.quality.settings import Settings
from wearwatch.streams.moments import Stretch
from wearwatch.streams.replay.programme import Track, stored_tracks
from wearwatch.streams.simulator import LEADS, NOISE_LEAD, Scenario, Simulation

SIMULATED = Settings(leads=LEADS, noise_leads=(NOISE_LEAD,))


def track(*faults, seed=0, stretch=None):
    recording = Simulation(Scenario(duration_s=200, worn_s=3600))
    return Track.of_file("s01", recording, SIMULATED, stretch or Stretch()).with_faults(
        faults, seed
    )


def samples(track_):
    return np.concatenate([i.samples for i in track_.played().read() if isinstance(i, Chunk)])


def listed(done):
    """The kind, the electrode and the change of each listed alert."""
    rows = [line.split() for line in done.out.splitlines() if line.startswith(("off", "no_data"))]
    return {row[0]: row[-1] for row in rows}


def test_a_stretch_has_just_its_samples_and_observations_counted_from_its_start():
    cut = track(stretch=Stretch(35.0, 61.5))
    assert np.array_equal(samples(cut), samples(track())[7000:12300])
    items = list(cut.played().read())
    assert {item.t for item in items if isinstance(item, Impedance)} == {5, 15, 25}
    assert next(item.t for item in items if isinstance(item, Chunk)) == 0


def test_a_stretch_of_a_file_that_has_its_date_can_be_given_by_dates(night, cli, tmp_path):
    cli("export", night.path, "--out", tmp_path, "--format", "edf", "--subject", "s01")
    done = cli(
        "replay", tmp_path / "s01" / "ecg.edf", "--alerts", "--start", "2025-12-20T03:07:50Z"
    )
    assert set(listed(done)) == {"off"}


def test_the_devices_of_a_subject_stay_in_step(tmp_path, ecg):
    record(tmp_path / "store", "s01", chunks_of(ecg[:3600], 360.0, ("a", "b"), t0=T0 + 4))
    record(tmp_path / "store", "s01", chunks_of(ecg[:720, :1], 360.0, ("c",)))
    plays = [t.played() for t in stored_tracks(tmp_path / "store", None, Stretch())]
    assert [(next(p.read()).t, p.duration_s) for p in plays] == [(4, 14), (0, 14)]


def test_a_fault_shows_only_in_its_time_and_in_the_leads_of_its_electrode():
    clean = samples(track())
    for fault, leads in (
        ("noise:C@50+10", [0]),
        ("noise:AH@50+10", [0, 1]),
        ("detached:AL@50s+10s", [1]),
    ):
        rows, columns = np.nonzero(samples(track(fault)) != clean)
        assert (rows.min(), rows.max(), sorted(set(columns))) == (10000, 11999, leads)
    assert np.array_equal(samples(track("dropout@50+10")), np.delete(clean, np.s_[10000:12000], 0))


def test_a_detached_electrode_is_an_open_circuit_to_the_impedance_meter_too():
    def readings(track_):
        items = track_.played().read()
        return {i.electrodes: i.ohm[0] for i in items if isinstance(i, Impedance) and i.t == 60}

    before, after = readings(track()), readings(track("detached:C@55+10"))
    assert {pair for pair in before if after[pair] > 100 * before[pair]} == {
        ("C", "AH"),
        ("C", "AL"),
    }


def test_the_seed_decides_the_faults_and_the_stretch_does_not_change_their_noise():
    faults = ("noise", "detached", "dropout")
    first = track(*faults, seed=1)
    assert np.array_equal(samples(first), samples(track(*faults, seed=1)))
    assert first.faults != track(*faults, seed=2).faults
    edges = [edge for fault in first.faults for edge in (fault.start_s, fault.end_s)]
    assert [50, *edges, 200] == sorted([50, *edges, 200])
    late = track("noise:C@50+10", stretch=Stretch(55.5))
    assert np.array_equal(samples(late), samples(track("noise:C@50+10"))[11100:])


def test_each_added_fault_raises_its_alert(cli, tmp_path):
    cli("simulate", "--out", tmp_path / "a.csv", "--events", "none", "--minutes", 20)
    faults = ("noise:C@10m", "detached:AL@17m+30", "dropout@19m+20")
    args = ("--limits", tmp_path / "a.trial.toml", "--out", tmp_path, "--start", "9m")
    done = cli("replay", tmp_path / "a.csv", *args, *(f"--fault={fault}" for fault in faults))
    assert "s01: adding noise at C from 600 s to 900 s" in done.out
    assert "s01: 3 alerts" in done.out
    alerts = pd.read_csv(tmp_path / "s01" / "alerts.csv").fillna("").query("raised_s > 540")
    assert alerts[["kind", "electrode"]].values.tolist() == [
        ["degraded", "C"],
        ["off", "AL"],
        ["no_data", ""],
    ]


def test_a_stored_trial_replays_to_its_own_results_and_is_not_written_to(night, cli, tmp_path):
    before = night.store.read_bytes()
    done = cli("replay", night.path, "--out", tmp_path / "replay")
    assert listed(done) == {"no_data": "same", "off": "same"}
    assert night.store.read_bytes() == before
    cli("export", night.path, "--out", tmp_path / "export")
    for path in (tmp_path / "replay").glob("*/*"):
        assert path.read_text() == (tmp_path / "export" / path.parent.name / path.name).read_text()
    assert "export" in cli("replay", night.path, "--out", tmp_path / "export", status=2).err


def test_other_limits_show_which_alerts_would_have_fired(night, cli, tmp_path):
    (tmp_path / "slow.toml").write_text('name = "x"\nalerts = { no_data_s = 60, off_s = 10 }')
    done = cli("replay", night.store, "--alerts", "--limits", tmp_path / "slow.toml")
    assert listed(done) == {"no_data": "gone", "off": "moved"}
    assert " RA " in done.out, "the leads are the stored ones, as the file of limits has none"
    done = cli("replay", night.store, "--alerts", "--subject", "s01", "--start", "70")
    assert listed(done) == {"off": "same"}


def test_a_planned_pause_holds_in_the_replay_as_it_did_in_the_trial(cli, tmp_path, ecg):
    chunks = chunks_of(ecg[: 60 * 360], 360.0, ("a", "b"))
    settings = Settings(schedule=Schedule(pauses=((T0 + 18, 25, None),)))
    record(tmp_path / "store", "s01", chunks[:20] + chunks[40:], settings)
    assert cli("replay", tmp_path / "store", "--alerts").out == "s01: 0 alerts; the trial had 0\n"


def test_nothing_is_played_into_the_original(night, cli, tmp_path):
    shutil.copy(night.store, tmp_path / "backup.sqlite")
    shutil.copy(night.path, tmp_path / "copy.toml")
    for file, target in [
        (night.path, night.path),
        (night.store, night.path),
        (tmp_path / "backup.sqlite", night.path),
        (night.path, tmp_path / "copy.toml"),
    ]:
        assert "into the original" in cli("replay", file, "--trial", target, status=2).err


def test_a_file_is_not_mixed_into_a_wearers_ecg_unasked(night, cli, tmp_path):
    cli("simulate", "--out", tmp_path / "a.csv", "--minutes", 0.1)
    done = cli("replay", tmp_path / "a.csv", "--trial", night.path, status=2)
    assert "insist with --subject s01" in done.err


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ("--loop --speed max", "never stop"),
        ("--speed 0", "above 0"),
        ("--alerts --to lsl", "play nowhere"),
        ("--notify", "only a running trial"),
        ("--alerts --start 3h", "misses"),
        ("--alerts --subject s09", "choose from s01, s02"),
        ("--alerts --rate 200", "its own rate"),
        ("--alerts --fault smoke", "detached:AH@5m+90s"),
        ("--alerts --fault noise@soon", "detached:AH@5m+90s"),
        ("--alerts --fault noise@5+0", "detached:AH@5m+90s"),
        ("--alerts --fault noise:XX", "choose from RA, LL, LA"),
        ("--alerts --fault dropout:RA", "name no electrode"),
        ("--alerts --fault noise@1h", "misses what is played"),
    ],
)
def test_a_mistake_is_one_line(night, cli, args, words):
    assert words in cli("replay", night.path, *args.split(), status=2).err
