"""An electrode's state in plain words."""

from .rows import Cause, ElectrodeSecond

_PUT_BACK = "Put the electrode back on the skin, and check its cable."
_REFIT = "Tighten the strap. If that does not help, moisten the skin or replace the electrode."

_WORDS: dict[Cause | None, tuple[str, str]] = {
    None: ("Contact is steady.", ""),
    "dropout": ("No samples are arriving.", "Check the device's battery and its connection."),
    "hidden": ("It cannot be seen behind the fault at {other}.", "See to {other} first."),
    "rail": ("The signal is stuck at the amplifier's limit.", _PUT_BACK),
    "flat": ("The signal is a flat line.", _PUT_BACK),
    "floating": ("The signal is strong mains hum with no heartbeat.", _PUT_BACK),
    "lead_off": ("The device reports it off.", _PUT_BACK),
    "new_contact": ("The contact is new and still settling.", "Keep still and wait."),
    "not_improving": ("The signal has been poor since contact, and is not improving.", _REFIT),
    "burst": (
        "Noise has risen suddenly, as it does in movement.",
        "If it goes on at rest, tighten the strap and secure the cable.",
    ),
    "rhythmic": (
        "Noise comes in a rhythm, as it does in walking or running.",
        "It should pass at rest. A snug strap and padding reduce it.",
    ),
    "noise": ("Noise has risen and stayed high.", _REFIT),
    "unusable": ("The signal has stayed too poor to use.", _REFIT),
    "mains": (
        "Mains hum spoils the signal.",
        "Move away from chargers and power cables, and press the electrode down.",
    ),
    "impedance": ("It seems to be loosening or drying.", _REFIT),
    "no_heartbeat": (
        "No heartbeat can be made out in the signal.",
        "Check on the wearer, then check the electrode's place and its cable.",
    ),
}

_MOUNTING = {
    "loose": ("It is held too loosely.", "Tighten the strap to 0.5–1.5 N, or 15–20 mmHg."),
    "tight": ("It is held too tightly.", "Loosen the strap to 0.5–1.5 N, or 15–20 mmHg."),
}
_OLD_S = 120


def explain(row: ElectrodeSecond) -> tuple[str, str]:
    """The evidence for a row's state, and advice, which is empty if there is nothing to do."""
    other = _listed(row.hidden_by or "another electrode")
    finding, advice = (text.format(other=other) for text in _WORDS.get(row.cause, ("", "")))
    evidence = [finding]
    if row.settle_left_s is not None:
        evidence.append(f"About {_span(row.settle_left_s)} to go.")
    if row.state in ("movement", "degraded"):
        evidence += _figures(row)
    if row.shared_with and row.state != "stable":
        twins = _listed(row.shared_with)
        evidence.append(f"The leads cannot tell it from {twins}.")
        advice += f" Check {twins} too." if row.cause != "new_contact" else ""
    if row.mounting in _MOUNTING and row.state not in ("no_data", "off"):
        finding, advice = _MOUNTING[row.mounting]
        evidence.append(finding)
    return " ".join(evidence).strip(), advice


def _figures(row: ElectrodeSecond) -> list[str]:
    figures = []
    if row.noise_rise_db is not None and row.noise_rise_db >= 6:
        size = "" if row.noise_uv is None else f"{row.noise_uv:.0f} µV, "
        figures.append(f"Noise is {size}{10 ** (row.noise_rise_db / 20):.0f} times its baseline.")
    rise = row.impedance_rise or 1.0
    if row.impedance_ohm is not None and (rise >= 1.5 or row.cause == "impedance"):
        text = f"Impedance is {_ohms(row.impedance_ohm)}"
        if rise >= 1.5:
            text += f", {rise:.1f} times its baseline"
        if row.impedance_age_s is not None and row.impedance_age_s >= _OLD_S:
            text += f", as read {_span(row.impedance_age_s)} ago"
        figures.append(f"{text}.")
    return figures


def _listed(names: str) -> str:
    *others, last = names.split(",")
    return f"{', '.join(others)} and {last}" if others else last


def _span(seconds: int) -> str:
    if seconds < 90:
        return f"{max(10, round(seconds, -1))} s"
    return f"{round(seconds / 60)} min" if seconds < 5400 else f"{round(seconds / 3600)} h"


def _ohms(ohm: float) -> str:
    scale, prefix = next((s, p) for s, p in ((1e6, "M"), (1e3, "k"), (1, "")) if ohm >= s or s == 1)
    return f"{ohm / scale:.{1 if ohm < 10 * scale else 0}f} {prefix}Ω"
