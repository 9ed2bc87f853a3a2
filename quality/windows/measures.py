"""The columns of the windows' table. docs/measures.md gives their equations."""

import json
from itertools import pairwise
from pathlib import Path

from .rows import Measure

_JOUTSEN = "Joutsen et al. 2024"
_QIN = "Qin et al. 2019"
_GOYAL = "Goyal et al. 2022"
_POPOVIC = "Popović-Maneski et al. 2020"
_COMERT = "Cömert et al. 2013"
_OURS = "wearwatch"

BIN_EDGES_UV = (10, 50, 100, 200, 500, 1000)
BIN_NAMES = (*(f"to_{edge}uv" for edge in BIN_EDGES_UV), f"over_{BIN_EDGES_UV[-1]}uv")
_BIN_WORDS = (
    *(f"{low} to {high}" for low, high in pairwise((0, *BIN_EDGES_UV))),
    f"over {BIN_EDGES_UV[-1]}",
)

# Written by benchmarks/sqi_limits.py, for the indices to which the paper gives only a direction.
_FITTED = json.loads(Path(__file__).with_name("limits.json").read_text("utf-8"))
_LIMITS = {"ksqi": (5.0, None), "psqi": (0.5, 0.8)} | {
    name: (low, high) for name, (low, high) in _FITTED.items()
}


def _sqi(name: str, explanation: str) -> Measure:
    return Measure(name, "", _QIN, explanation, _LIMITS.get(name), unsigned=name == "ssqi")


def _wander(use: str, highpass: str) -> list[Measure]:
    noise = f"the noise above {highpass}"
    quiet = f"in which {noise} stays under 0.1 mV"
    return [
        Measure(f"{use}_wander_uv", "µV", _POPOVIC, f"RMS of {noise}, without mains and tremor."),
        Measure(f"{use}_longest_quiet_s", "s", _POPOVIC, f"The longest stretch {quiet}."),
        Measure(f"{use}_quiet_5s_count", "", _POPOVIC, f"Whole 5 s stretches {quiet}."),
        Measure(f"{use}_quiet_2s_count", "", _POPOVIC, f"Whole 2 s stretches {quiet}."),
        *(
            Measure(f"{use}_{name}_share", "", _POPOVIC, f"Share of time that {noise} is {uv} µV.")
            for name, uv in zip(BIN_NAMES, _BIN_WORDS, strict=True)
        ),
    ]


MEASURES: tuple[Measure, ...] = (
    _sqi("bsqi", "Share of one detector's beats that a second detector also finds."),
    _sqi("ssqi", "Skewness: clean R peaks make it large, of either sign."),
    _sqi("ksqi", "Kurtosis: 3 for plain noise, more for clean ECG."),
    _sqi("psqi", "Share of the 5–40 Hz power that lies in the QRS band, 5–15 Hz."),
    _sqi("bassqi", "Share of the power up to 40 Hz that is not baseline drift below 1 Hz."),
    _sqi("bssqi", "Size of the QRS complexes over that of the baseline drift around them."),
    _sqi("esqi", "Share of the energy that lies in the QRS complexes."),
    _sqi("pursqi", "Purity: 1 for a single frequency, less for a mixture."),
    _sqi("ensqi", "Sample entropy: higher for a less regular signal."),
    _sqi("pcasqi", "How alike the beats are: the share that five components explain."),
    Measure("snr_db", "dB", _JOUTSEN, "QRS range over the RMS noise, in 0.5–40 Hz."),
    Measure("snr_single_lead_db", "dB", _JOUTSEN, "The SNR with this lead's own noise, always."),
    Measure("snr_two_lead", "", _JOUTSEN, "1 if the noise is the noise lead's, 0 if this lead's."),
    Measure("snr_qrs_held", "", _JOUTSEN, "1 if movement hid the beats and an older QRS stood in."),
    Measure("qrs_uv", "µV", _JOUTSEN, "The QRS range in the SNR."),
    Measure("noise_pp_uv", "µV", _JOUTSEN, "Peak-to-peak noise of a typical second, 0.05–100 Hz."),
    Measure("noise_power_uv2", "µV²", _JOUTSEN, "Noise power in 0.05–100 Hz, without mains."),
    Measure("undershoot_uv", "µV", _JOUTSEN, "Swing past the baseline after R, S wave included."),
    Measure("recovery_uv_per_s", "µV/s", _JOUTSEN, "How fast the signal returns from that swing."),
    Measure("psdr", "", _GOYAL, "As pSQI, filtered. Spikes raise it, as do wide QRS complexes."),
    Measure("tp_snr_db", "dB", _GOYAL, "R-to-S range over the peak-to-peak noise between T and P."),
    Measure("kurtosis", "", _GOYAL, "Kurtosis in 1–40 Hz, without spikes: more for clearer beats."),
    Measure("mains_hz", "Hz", _OURS, "The mains frequency, 50 or 60, if its line stands out."),
    Measure("mains_uv", "µV", _POPOVIC, "RMS noise within 2 Hz of the mains frequency."),
    Measure("tremor_uv", "µV", _POPOVIC, "RMS noise in the band of tremor, 6–13 Hz."),
    *_wander("st", "0.05 Hz"),
    *_wander("rhythm", "1 Hz"),
    Measure("artefact_pp_uv", "µV", _COMERT, "Peak-to-peak motion artefact, in 0.3–30 Hz."),
    Measure("artefact_energy_uv2", "µV²", _COMERT, "The artefact's energy a second, in 1–7 Hz."),
    Measure("noise_score", "", _COMERT, "Missed and false peaks for each beat: 0 is best."),
    Measure("mean_rr_ms", "ms", _QIN, "The mean interval between beats."),
    Measure("sdnn_ms", "ms", _QIN, "The standard deviation of the intervals."),
    Measure("rmssd_ms", "ms", _QIN, "The RMS change from one interval to the next."),
    Measure("nn50", "", _QIN, "Changes of more than 50 ms from one interval to the next."),
    Measure("pnn50_percent", "%", _QIN, "Those changes, as a share of the intervals."),
    Measure("lf_ms2", "ms²", _QIN, "Power of the last 5 min of intervals in 0.04–0.15 Hz (LF)."),
    Measure("hf_ms2", "ms²", _QIN, "Power of the last 5 min of intervals in 0.15–0.4 Hz (HF)."),
    Measure("total_power_ms2", "ms²", _QIN, "Power of the last 5 min of intervals up to 0.4 Hz."),
    Measure("lf_hf_ratio", "", _QIN, "LF over HF."),
    Measure("lf_hf_share", "", _QIN, "LF and HF together, as a share of the total power."),
    Measure("rail_share", "", _OURS, "Share of the window at the end of the amplifier's range."),
    Measure("flat_share", "", _OURS, "Share of the window that is a flat line."),
    Measure("missing_share", "", _OURS, "Share of the window for which no samples came."),
)
