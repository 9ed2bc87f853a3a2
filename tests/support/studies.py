"""Small studies of recordings, made of real ECG and real electrode motion."""

import csv
from functools import cache

import numpy as np
import tomli_w
from scipy.signal import resample_poly

from wearwatch.monitor.report import files_folder
from wearwatch.streams.trial import load_trial

from .data import read_wfdb

RATE_HZ = 180
HEARTS = ("101", "115", "122", "220", "230")


@cache
def ecg(record, seconds=60):
    samples, _ = read_wfdb(f"mitdb/{record}", seconds)
    return resample_poly(samples[:, 0] - np.median(samples[:, 0]), 1, 2)


@cache
def _motion():
    samples, _ = read_wfdb("nstdb/em", 900)
    return resample_poly(samples[:, 0] - samples[:, 0].mean(), 1, 2)


def motion(seconds, rms_mv, from_s=0):
    part = _motion()[from_s * RATE_HZ : (from_s + seconds) * RATE_HZ]
    return rms_mv * (part - part.mean()) / part.std()


def write_csv(path, rate_hz=RATE_HZ, **channels):
    """Returns the keys that a recording needs for it."""
    columns = np.column_stack(list(channels.values()))
    np.savetxt(path, columns, "%.5f", ",", header=",".join(channels), comments="")
    return {"path": path.name, "rate": rate_hz, "unit": "mV"}


def write_trial(folder, subjects, **keys):
    table = {"name": "study", "subjects": subjects} | keys
    (folder / "trial.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
    return load_trial(folder / "trial.toml")


def saved(out, name):
    """The rows of one of a report's CSV files."""
    with (files_folder(out) / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def dry_against_gel(folder):
    """The dry lead is the gel lead at half its size, with motion added while walking."""
    subjects = []
    for n, record in enumerate(HEARTS):
        gel, recordings = ecg(record), []
        for activity, phase, rms_mv in (("sitting", "rest", 0), ("walking", "movement", 0.15)):
            dry = gel / 2 + motion(60, rms_mv, 70 * n)
            keys = write_csv(folder / f"{record}-{activity}.csv", dry=dry, gel=gel)
            recordings.append(keys | {"phase": phase, "activity": activity})
        described = {"material": "nanowire", "reference_lead": "gel"}
        subjects.append({"id": f"s{record}", "recordings": recordings} | described)
    return write_trial(folder, subjects)


ARTEFACT_MV = {5: 0.4, 15: 0.05, 25: 0.15}
"""The amplitude of a 2 Hz artefact at each pressure. Foam halves it."""
OHM_PER_MV = 100


def pressure_and_padding(folder):
    times_s, subjects = np.arange(30 * RATE_HZ) / RATE_HZ, []
    for n, record in enumerate(HEARTS):
        recordings = []
        for padding, share in (("none", 1), ("foam", 0.5)):
            for mmhg, mv in ARTEFACT_MV.items():
                name = f"{record}-{padding}-{mmhg}"
                wave = share * mv * (0.8 + 0.1 * n) * np.sin(4 * np.pi * times_s)
                hiss = np.random.default_rng(n).normal(0, 0.002, len(wave))
                leads = {"ecg": ecg(record, 30) + wave, "artefact": wave + hiss}
                ohms = zip(times_s[::9], 500 + 10 * n + OHM_PER_MV * wave[::9], strict=True)
                rows = "".join(f"{t:.2f},V5R+arm,1e5,{ohm:.4f}\n" for t, ohm in ohms)
                (folder / f"{name}.z.csv").write_text(f"time_s,electrodes,freq_hz,ohm\n{rows}")
                recordings.append(
                    write_csv(folder / f"{name}.csv", **leads)
                    | {"impedance": f"{name}.z.csv", "phase": "movement"}
                    | {"padding": padding, "pressure_mmhg": mmhg}
                )
        leads = {"leads": {"ecg": ["V5", "arm"], "artefact": ["V5R", "arm"]}}
        subjects.append({"id": f"s{n}", "noise_lead": "artefact", "recordings": recordings} | leads)
    return write_trial(folder, subjects)


TOUCH_SIZES = {"gel": 1, "silver": 3, "steel": 6}


def first_touch(folder):
    """A lead without ECG. Each subject has a noise of its own, which each material multiplies."""
    times_s, subjects = np.arange(32 * RATE_HZ) / RATE_HZ, []
    for n in range(5):
        recordings = []
        for material, size in TOUCH_SIZES.items():
            hum = 0.01 * (n + 1) * np.sqrt(2) * np.sin(100 * np.pi * times_s)
            noise = size * (hum + motion(32, 0.02, 40 * n + size))
            keys = write_csv(folder / f"{n}-{material}.csv", fingers=noise)
            recordings.append(keys | {"material": material, "phase": "settling"})
        leads = {"leads": {"fingers": ["thumb", "middle"]}, "noise_lead": "fingers"}
        subjects.append({"id": f"s{n}", "recordings": recordings} | leads)
    return write_trial(folder, subjects)


def goyal_ohm(freq_hz, n, material):
    """One electrode of subject `n`, whose skin is the drier the higher `n` is."""
    jw = 2j * np.pi * np.asarray(freq_hz)
    contact = {"steel": 1e-6, "titanium": 2.5e-6}[material]
    return 1000 + 1 / (1 / (2e5 * (n + 1)) + 1e-7 / (n + 1) * jw**0.9) + 1 / (contact * jw**0.6)


def material_and_skin(folder):
    freq_hz, subjects = np.logspace(-1, 5, 25), []
    for n in range(6):
        recordings = []
        for material in ("steel", "titanium"):
            pair = 2 * goyal_ohm(freq_hz, n, material)
            sweep = {"freq_hz": freq_hz, "ohm": abs(pair), "phase_deg": np.angle(pair, deg=True)}
            name = write_csv(folder / f"{n}-{material}.csv", **sweep)["path"]
            recordings.append({"impedance": name, "pair": True, "material": material})
        subjects.append({"id": f"s{n}", "area_cm2": 9, "recordings": recordings})
    return write_trial(folder, subjects)
