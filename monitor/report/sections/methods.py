"""The methods, in the words of a paper, from the settings and versions that gave the results."""

import json
from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

from ....quality.grid import RATE_HZ
from ....quality.study.statistics import FEWEST
from ....quality.windows import WINDOW_S
from ..document import Column, Section, Table, counted, listed
from ..measure import LONGEST_S, SPAN_S, TRIM_S
from ..study import Study, having

_REFERENCES = (
    "Joutsen et al. 2024, Scientific Reports. Qin et al. 2019, IEEE Access. Goyal et al. 2022, "
    "Sensors 22:8510. Cömert et al. 2013, BioMedical Engineering OnLine 12:26. Popović-Maneski et "
    "al. 2020, Biomedical Engineering / Biomedizinische Technik 65(4). The manual of wearwatch "
    "lists where each measure departs from its paper."
)
_LIMITS = {
    "noise_rise_db": "noise {} dB over its settled baseline",
    "min_snr_db": "an SNR under {} dB",
    "impedance_rise": "{} times its settled impedance",
    "max_impedance_ohm": "an impedance over {} Ω",
}


def section(study: Study) -> Section:
    section = Section("methods", "Methods")
    bases = [json.loads(basis) for basis in dict.fromkeys(study.bases)]
    bases = [basis for basis in bases if "version" in basis]
    paragraphs = (_data(study, bases), _measures(study), _contact(bases), _statistics(study))
    section.add(*paragraphs, f"Sources: {_REFERENCES}", _everything(study))
    return section


def _data(study: Study, bases: list[dict[str, Any]]) -> str:
    made = "simulated, and not recorded, for" if study.simulated else "recorded from"
    named = list(study.by_group(take for take in study.takes if take.conditions.material))
    kinds = (
        f", with {counted(len(named), 'type')} of electrode ({'; '.join(named)})" if named else ""
    )
    text = f"Signals were {made} {counted(len(study.subjects), 'subject')}{kinds}."
    if not study.wears:
        return f"{text} They were analysed with wearwatch {version('wearwatch')}."
    rates = listed([f"{hz:g}" for hz in sorted({round(hz, 1) for hz in study.rates_hz})])
    versions = listed(sorted({str(basis["version"]) for basis in bases}))
    versions = versions or version("wearwatch")
    text += (
        f" The ECG was sampled at {rates} Hz, resampled to {RATE_HZ} Hz and judged each second "
        f"with wearwatch {versions}"
    )
    same = versions == version("wearwatch")
    text += "." if same else f"; the phases were measured with {version('wearwatch')}."
    if study.uncalibrated:
        text += " Of signals in unscaled counts, only ratios are reported."
    if study.assumed_contact:
        text += (
            " Where no phases were described, the first 10 min counted as settling, and the SNR "
            "of each day is the median of the windows within 30 min of it."
        )
    return text


def _measures(study: Study) -> str:
    takes, sentences = study.takes, []
    if methods := {take.values["snr_two_lead"] > 0.5 for take in having(takes, "snr_two_lead")}:
        noises = {True: "a lead that carries no ECG", False: "the lead less its beat templates"}
        sentences.append(
            "The SNR is the median range in the 100 ms around R over the median RMS noise in the "
            "2 s around it, in 0.5–40 Hz (Joutsen et al. 2024); the noise was that of "
            f"{' or '.join(noises[one] for one in sorted(methods, reverse=True))}. A phase was "
            f"scored without its first and last {TRIM_S} s or, if it lasted over "
            f"{LONGEST_S // 60} min, as the median of its {WINDOW_S} s windows."
        )
    if having(takes, "windows"):
        sentences.append(
            "The ten quality indices (Qin et al. 2019), and PSDR, T-P SNR and kurtosis (Goyal et "
            f"al. 2022), are medians over the {WINDOW_S} s windows of a phase. HRV is of up to "
            f"{LONGEST_S // 60} min in its middle, without intervals that touch a gap or poor "
            "signal, and its spectrum is Lomb-Scargle’s, in pieces of 5 min."
        )
    if having([*study.phases, *study.minutes], "noise_pp_uv"):
        lines = "".join(f", {hz:g} Hz" for hz in study.trial.amplifier.interference_hz)
        sentences.append(
            f"Noise (0.05–100 Hz, without mains{lines}) and motion artefact (0.3–30 Hz; Cömert et "
            f"al. 2013) are of the middle {SPAN_S} s of a phase."
        )
    if having(takes, "reference_beats"):
        sentences.append(
            "Each lead was aligned with the reference lead by their beats, and compared with it "
            "wherever the reference was usable: waveforms in 0.5–40 Hz, and beats within 100 ms."
        )
    if study.contacts:
        sentences.append(
            f"Mains, tremor and wander are of the first {SPAN_S} s of contact, after subtracting "
            "any beats (Popović-Maneski et al. 2020)."
        )
    if any(take.sweep for take in takes):
        sentences.append("Impedance is the mean of the readings in a phase, halved for a pair.")
    if any(take.sweep and len(take.sweep.freq_hz) > 2 for take in study.settled):
        sentences.append(
            "Circuits were fitted by least squares on logarithms, to the last minute of settling "
            "or else to the first phase at rest."
        )
    return " ".join(sentences)


def _contact(bases: list[dict[str, Any]]) -> str:
    def values(key: str) -> str:
        found = (basis.get("settings", {}).get("contact", {}).get(key) for basis in bases)
        return " or ".join(f"{value:g}" for value in sorted(set(filter(None, found))))

    signs = [words.format(values(key)) for key, words in _LIMITS.items() if values(key)]
    if not signs:
        return ""
    return (
        f"The signs of a failing electrode were {listed(signs)}. A rise in noise counted as "
        f"movement until it had lasted {values('lasting_s')} s, and was ignored while the SNR "
        f"stayed above {values('ample_snr_db')} dB."
    )


def _statistics(study: Study) -> str:
    if len(study.subjects) < FEWEST:
        return (
            "The unit of analysis is the subject. With fewer than "
            f"{FEWEST} of them, the results are descriptive and no test was run."
        )
    return (
        "The unit of analysis is the subject: repeated phases and leads were first reduced to one "
        "value for each. Two types of electrode were compared by a paired t-test of the subjects "
        "who wore both, or else by Welch’s test of those who wore one, with Cohen’s d and 95 % "
        "intervals; several, by the tests of Kruskal and Wallis and of Friedman. Tests are "
        "two-sided, and corrected by Holm’s method within each table. None was run on fewer than "
        f"{FEWEST} subjects. Statistics were computed with SciPy {version('scipy')}."
    )


def _everything(study: Study) -> Table:
    """For those who want other statistics than ours."""
    parts = {"phase": study.phases, "settling minute": study.minutes, "first 30 s": study.contacts}
    takes = [(part, take) for part, own in parts.items() for take in own]
    keys = list(dict.fromkeys(key for _, take in takes for key in take.values))
    described = study.takes[0].conditions.__struct_fields__ if takes else ()
    own = ("subject", "channel", "group", "kind", "activity", "hour", "minute")
    names = {"group": "electrode_type", "kind": "phase"}
    rows = [
        [
            part,
            *_fields(take, own),
            *_fields(take.conditions, described),
            *map(take.values.get, keys),
        ]
        for part, take in takes
    ]
    columns = [Column(key, names.get(key, key)) for key in ("stretch", *own, *described, *keys)]
    caption = "Every value behind this report: a row for each lead in each stretch."
    return Table("values", caption, columns, rows, folded=True, only_csv=True)


def _fields(item: object, names: Iterable[str]) -> list[Any]:
    return [getattr(item, name) for name in names]
