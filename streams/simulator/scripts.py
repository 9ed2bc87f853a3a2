"""Ready-made series of events, and the demo's subjects."""

from .materials import WORN_S
from .scenario import Event, Kind, Scenario

_HOUR_S = 3600.0


def protocol(electrode: str = "AH") -> tuple[Event, ...]:
    """Joutsen et al. 2024: a minute of 2 Hz movement after settling, and at 24 and 48 h.

    The last starts two minutes early, so that it and its minute of rest fit into 48 h.
    """
    starts_s = (WORN_S[0], WORN_S[1], WORN_S[2] - 120)
    return tuple(
        Event(kind="movement", start_s=start_s, duration_s=60, electrode=electrode)
        for start_s in starts_s
    )


def tour(duration_s: float) -> tuple[Event, ...]:
    """One of each fault in turn, after the electrodes have had time to settle."""
    begin_s = min(WORN_S[0], 0.35 * duration_s)
    span_s = duration_s - begin_s

    def event(kind: Kind, electrode: str, start: float, share: float, longest_s: float) -> Event:
        length_s = min(share * span_s, longest_s)
        return Event(
            kind=kind,
            electrode=electrode,
            start_s=round(begin_s + start * span_s, 2),
            duration_s=max(0.01, round(length_s, 2)),
            strength=3 if kind == "movement" else 1,
            ramp_s=max(0.01, length_s / 2) if kind in ("loosening", "drying") else None,
        )

    return (
        event("movement", "AH", 0.0, 0.08, 120),
        event("mains", "AL", 0.12, 0.05, 120),
        event("dropout", "AH", 0.20, 0.04, 60),
        event("loosening", "C", 0.28, 0.22, _HOUR_S),
        event("detached", "AL", 0.55, 0.06, 600),
        event("drying", "AH", 0.70, 0.30, duration_s),
    )


DEMO: dict[str, Scenario] = {
    "s01": Scenario(
        material="platinum",
        seed=1,
        worn_s=20 * _HOUR_S,
        heart_rate_bpm=62,
        events=(Event(kind="dropout", start_s=420, duration_s=25, every_s=1500),),
    ),
    "s02": Scenario(
        material="silver",
        seed=2,
        heart_rate_bpm=76,
        events=(
            Event(
                kind="drying",
                electrode="AL",
                start_s=900,
                duration_s=2400,
                ramp_s=1800,
                every_s=3600,
            ),
        ),
    ),
    "s03": Scenario(
        material="polymer",
        seed=3,
        worn_s=24 * _HOUR_S,
        heart_rate_bpm=88,
        events=(
            Event(kind="movement", start_s=22, duration_s=35, every_s=150),
            Event(kind="mains", electrode="C", start_s=400, duration_s=40, every_s=1200),
        ),
    ),
    "s04": Scenario(
        material="steel",
        seed=4,
        worn_s=6 * _HOUR_S,
        events=(Event(kind="detached", electrode="AL", start_s=25, duration_s=25, every_s=600),),
    ),
    "s05": Scenario(
        material="fabric_membrane",
        seed=5,
        worn_s=30 * _HOUR_S,
        heart_rate_bpm=71,
        events=(
            Event(
                kind="loosening", electrode="C", start_s=20, duration_s=330, ramp_s=30, every_s=900
            ),
        ),
    ),
}
"""Stable, settling, moving, coming off and going back on, and loosening."""
