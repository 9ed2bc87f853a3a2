import inspect
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import wearwatch.api as ww
from support.data import data_path
from support.filled import T0
from support.live import free_port

TABLES = ("beats", "quality", "windows", "electrodes", "gaps", "alerts")
LEADS = {"z": ("RA", "LL"), "a": ("LA", "LL")}
DEVICE = {"rate_hz": 360, "unit": "mV", "channels": ["z", "a"]}

PUBLIC = {
    "InputError": None,
    "read": "path * rate_hz unit channels impedance subject",
    "analyze": "signal * rate_hz unit channels settings",
    "open_trial": "path",
    "Recording": None,
    **dict.fromkeys(f"Recording.{n}" for n in ("channels", "rate_hz", "unit", "duration_s")),
    "Recording.warnings": None,
    "Recording.samples": "* start_s end_s",
    "Results": None,
    **dict.fromkeys(f"Results.{name}" for name in TABLES),
    "Settings": "* leads noise_lead ground contact alerts",
    "Settings.from_trial": "path * subject",
    "Pipeline": "* rate_hz unit channels settings",
    "Pipeline.feed": "samples * t",
    "Pipeline.add_impedance": "electrodes * freq_hz ohm phase_deg t",
    "Pipeline.add_mark": "kind * electrode t",
    "Pipeline.finish": None,
    "Publisher": "* trial subject rate_hz unit channels broker username password ca_file",
    "Publisher.send": "samples * t battery_percent lead_off",
    "Publisher.send_impedance": "electrodes * freq_hz ohm phase_deg t",
    "Publisher.close": "* timeout_s",
    "Trial": None,
    "Trial.subjects": None,
    "Trial.table": "name * subject start_s end_s",
    "Trial.recording": "subject * channels",
}
"""Add to this freely. To change or remove an entry breaks someone's notebook."""


def arguments(thing):
    if thing is ww.InputError or not callable(thing):
        return None
    words = []
    for name, parameter in inspect.signature(thing).parameters.items():
        words += ["*"] if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words else []
        words += [] if name == "self" or name.startswith("_") else [name]
    return " ".join(words) or None


def test_the_public_names_are_these_and_each_is_documented():
    things = {name: getattr(ww, name) for name in vars(ww) if not name.startswith("_")}
    assert sorted(things) == sorted(ww.__all__)
    for name, thing in list(things.items()):
        members = (member for member in vars(thing) if not member.startswith("_"))
        things |= {f"{name}.{member}": getattr(thing, member) for member in members}
    assert {name: arguments(thing) for name, thing in things.items()} == PUBLIC
    assert all(thing.__doc__ for thing in things.values())
    assert files(ww).joinpath("py.typed").is_file()


def test_a_file_and_its_array_give_what_the_command_writes(cli, tmp_path, ecg):
    path = tmp_path / "a.csv"
    np.savetxt(path, ecg, "%.3f", ",", header="z,a", comments="")
    cli("analyze", path, "--rate", 360, "--unit", "mV", "--out", tmp_path)
    of_file = ww.analyze(ww.read(path, rate_hz=360, unit="mV"))
    of_frame = ww.analyze(pd.read_csv(path), rate_hz=360, unit="mV")
    assert len(of_file.beats) > 200
    for name in TABLES:
        frame, written = getattr(of_file, name), pd.read_csv(tmp_path / "a" / f"{name}.csv")
        pd.testing.assert_frame_equal(getattr(of_frame, name), frame)
        assert list(frame) == list(written)
        for column in frame.select_dtypes("number"):
            np.testing.assert_allclose(frame[column], written[column].astype(float), rtol=1e-6)


def test_a_stretch_of_a_recording_is_those_samples(ecg):
    recording = ww.read(data_path("mitdb/101.hea"))
    assert np.array_equal(recording.samples(start_s=10.5, end_s=100), ecg[3780:36000])
    assert recording.samples(start_s=1e6).shape == (0, 2)


@pytest.mark.parametrize(("start_s", "end_s"), [(0, 120), (35, 60), (20, 40), (31, 32)])
def test_gaps_are_nan(night, start_s, end_s):
    samples = ww.open_trial(night.path).recording("s01").samples(start_s=start_s, end_s=end_s)
    assert np.array_equal(samples, night.samples[360 * start_s : 360 * end_s], equal_nan=True)


def test_feeding_in_any_cuts_from_one_reused_buffer_gives_the_results_of_analyze(night):
    settings = ww.Settings(leads=LEADS)
    whole = ww.analyze(night.samples, **DEVICE, settings=settings)
    pipeline, buffer, parts = ww.Pipeline(**DEVICE, settings=settings), np.empty((43200, 2)), []
    for block in np.split(
        night.samples, np.sort(np.random.default_rng(0).integers(0, 432, 60) * 100)
    ):
        buffer[: len(block)] = block
        parts.append(pipeline.feed(buffer[: len(block)]))
    parts.append(pipeline.finish())
    joined = {n: pd.concat([getattr(part, n) for part in parts], ignore_index=True) for n in TABLES}
    ended = joined["alerts"].drop_duplicates(["kind", "raised_s"], keep="last")
    assert len(joined["alerts"]) > len(ended) >= 2
    for name, frame in (joined | {"alerts": ended.reset_index(drop=True)}).items():
        pd.testing.assert_frame_equal(frame, getattr(whole, name), check_dtype=False)


def test_times_show_gaps_and_observations_reach_the_results(ecg):
    pipeline = ww.Pipeline(**DEVICE, settings=ww.Settings(leads=LEADS))
    pipeline.add_impedance("RA", freq_hz=10, ohm=np.float32(2e5), t=T0 + 1)
    first = pipeline.feed(ecg[:3600], t=T0)
    pipeline.add_mark("pause")
    second = pipeline.feed(ecg[3600:7200], t=T0 + 40)
    assert first.electrodes.query("electrode == 'RA'").impedance_ohm.iloc[-1] == 2e5
    assert second.gaps.values.tolist() == [["silent", 10, 40]]
    assert second.alerts.empty


@pytest.mark.parametrize("samples", [[], [0.0] * 2000, np.full((2000, 3), np.inf), np.arange(2000)])
def test_a_useless_signal_is_a_result(samples):
    results = ww.analyze(samples, rate_hz=200, unit="counts")
    assert not results.quality.grade.isin(["good"]).any()
    assert "snr_db" in results.quality


def test_a_trial_as_data_frames(night):
    trial = ww.open_trial(night.path)
    assert trial.subjects == ("s01", "s02")
    quality = trial.table("quality")
    assert quality.groupby("subject").size().to_dict() == {"s01": 240, "s02": 20}
    assert quality.time.iloc[-1] == pd.Timestamp(T0 + 7 + 19, unit="s", tz="UTC")
    ecg = trial.table("ecg", subject="s01", start_s=20, end_s=40)
    assert np.array_equal(ecg[["z", "a"]], night.samples[7200:10800])
    assert trial.table("marks").kind.tolist() == ["note", "reattached"]
    assert "event" in trial.table("alert_log")
    again = ww.analyze(trial.recording("s01"), settings=ww.Settings.from_trial(night.path))
    for name in TABLES:
        stored = trial.table(name, subject="s01").drop(columns=["subject", "device", "time"])
        pd.testing.assert_frame_equal(stored, getattr(again, name))


def fed_backwards():
    pipeline = ww.Pipeline(**DEVICE)
    for t in (100, 50):
        pipeline.feed(np.zeros((10, 2)), t=t)


def fed_after_the_end():
    pipeline = ww.Pipeline(**DEVICE)
    pipeline.finish()
    pipeline.feed([])


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda: ww.analyze([1.0]), "rate_hz= and unit="),
        (lambda: ww.analyze("a.csv"), r"read\(\)"),
        (lambda: ww.analyze([1.0], rate_hz=5, unit="mV"), "90 to 20000"),
        (lambda: ww.analyze([1.0], rate_hz="200", unit="mV"), "finite number"),
        (lambda: ww.analyze([1.0], rate_hz=200, unit="ohm"), "V, mV, uV or counts"),
        (lambda: ww.analyze(np.zeros((2, 5000)), rate_hz=200, unit="mV"), "one row a sample"),
        (lambda: ww.analyze([["a", "b"]], **DEVICE), "real numbers"),
        (lambda: ww.analyze([[1], [1, 2]], **DEVICE), "real numbers"),
        (lambda: ww.analyze([1.0], **DEVICE), "each of the 2 channels"),
        (
            lambda: ww.analyze([1.0], rate_hz=200, unit="mV", settings=ww.Settings(leads=LEADS)),
            "ch1",
        ),
        (lambda: ww.Pipeline(rate_hz=200, unit="mV", channels=["a", "a"]), "distinct"),
        (lambda: ww.Pipeline(**DEVICE).add_impedance("A", freq_hz=[1, 2], ohm=1), "same length"),
        (lambda: ww.Pipeline(**DEVICE).add_mark("sneezed"), "reattached"),
        (fed_backwards, "order of time"),
        (fed_after_the_end, "finished"),
        (lambda: ww.Settings(alerts={"of_s": 1}), "`of_s` - at `alerts`"),
        (lambda: ww.Settings(leads={"a": ("X", "X")}), "two different electrodes"),
        (lambda: ww.read("absent.csv"), "absent.csv"),
        (lambda: ww.open_trial("absent.toml"), "does not exist"),
        (lambda: ww.Publisher(trial="a.toml", subject="s", **DEVICE), "its name"),
        (lambda: ww.Publisher(trial="a", subject="s", broker="nonsense", **DEVICE), "mqtt://"),
    ],
)
def test_a_mistake_names_its_remedy(mistake, words):
    with pytest.raises(ww.InputError, match=words):
        mistake()


def test_errors_name_keywords_and_not_flags(tmp_path, ecg, night):
    np.savetxt(tmp_path / "a.csv", ecg[:2000, 0])
    with pytest.raises(ww.InputError, match="rate_hz="):
        ww.read(tmp_path / "a.csv")
    assert "unit=" in " ".join(ww.read(tmp_path / "a.csv", rate_hz=360).warnings)
    with pytest.raises(ww.InputError, match="choose from ecg, beats"):
        ww.open_trial(night.path).table("beat")


def test_an_absent_broker_is_a_connection_error():
    with pytest.raises(ConnectionError, match="wearwatch run"):
        ww.Publisher(trial="a", subject="s", broker=f"mqtt://127.0.0.1:{free_port()}", **DEVICE)
