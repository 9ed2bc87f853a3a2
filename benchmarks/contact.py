"""Whether the right electrode is blamed, and only when it should be, on real recordings.

python -m benchmarks.contact DATA_FOLDER [blame] [off] [quiet] [speed]
"""

import argparse
import itertools
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from wearwatch.quality.contact import ContactLimits, ContactTracker
from wearwatch.quality.grid import to_grid
from wearwatch.quality.leads import LeadJudge
from wearwatch.quality.montage import Montage
from wearwatch.quality.settings import Settings
from wearwatch.streams.simulator import LEADS, NOISE_LEAD

from . import datasets
from .contact_wearer import BUILDS, ELECTRODES, LOOKS, RATE_HZ, Outcome, Wearer, chunk, judge

LEVELS_DB = (18, 12, 6, 0, -6)
_BEFORE_S, _NOISY_S, _REST_S, _GRACE_S = 60, 60, 40, 5
_RECORD_S = 1800


class Burst(NamedTuple):
    """One minute of noise at one electrode."""

    electrode: str
    right: float
    """The share of the seconds after the first five in which it, and no other, was blamed."""
    wrong: float
    """The share in which another was."""
    onset_s: int
    release_s: int


def bursts(folder: Path, record: str, build: str, snr_db: float, seed: int = 0) -> Iterator[Burst]:
    """Adds electrode motion at each electrode in turn, in a random order and part of the record."""
    rng = np.random.default_rng(seed)
    seconds = _BEFORE_S + len(ELECTRODES) * (_NOISY_S + _REST_S)
    start_s = int(rng.integers(_RECORD_S - seconds))
    wearer = Wearer(folder, record, build, seconds, start_s=start_s, seed=seed)
    order = rng.permutation(ELECTRODES).tolist()
    starts_s = dict(zip(order, range(_BEFORE_S, seconds, _NOISY_S + _REST_S), strict=True))
    for electrode, first in starts_s.items():
        wearer.disturb(electrode, first, first + _NOISY_S, snr_db)
    outcome = wearer.judge()
    for electrode, first in starts_s.items():
        blamed = [outcome.blamed(first + n) for n in range(_NOISY_S + _REST_S)]
        scored, named = blamed[_GRACE_S:_NOISY_S], [electrode in names for names in blamed]
        yield Burst(
            electrode,
            right=float(np.mean([names == {electrode} for names in scored])),
            wrong=float(np.mean([bool(names - {electrode}) for names in scored])),
            onset_s=[*named[:_NOISY_S], True].index(True),
            release_s=[*named[_NOISY_S:], False].index(False),
        )


def off_delay_s(
    folder: Path, record: str, build: str, electrode: str, looks: str, seed: int = 0
) -> float | None:
    """The time to the alert, if a detachment raises exactly one, of kind `off`, that names it."""
    rng = np.random.default_rng(seed)
    wearer = Wearer(folder, record, build, 90, start_s=int(rng.integers(_RECORD_S - 90)), seed=seed)
    start_s = rng.uniform(30, 40)
    wearer.detach(electrode, start_s, start_s + rng.uniform(25, 35), looks)
    alerts = wearer.judge().alerts
    if [(alert.kind, alert.electrode) for alert in alerts] != [("off", electrode)]:
        return None
    return alerts[0].raised_s - start_s


def as_recorded(folder: Path, record: str, leads: int, seconds: int = _RECORD_S) -> Outcome:
    """An MIT-BIH record's first lead or both, under their own names."""
    samples, fields = wfdb.rdsamp(str(folder / "mitdb" / record), sampto=seconds * RATE_HZ)
    names = tuple(fields["sig_name"][:leads])
    return judge([chunk(np.asarray(samples)[:, :leads], RATE_HZ, names)], Settings())


def _records(folder: Path) -> list[str]:
    return sorted(path.stem for path in (folder / "mitdb").glob("*.hea"))


def _blame(folder: Path) -> None:
    print("Right electrode and no other, % of seconds (another blamed, %), by build and electrode")
    print("| SNR, dB |", " | ".join([*BUILDS, *ELECTRODES]), "| onset, s | release, s |")
    for level, snr_db in enumerate(LEVELS_DB):
        seeds = itertools.count(1000 * level)
        found = {
            build: [
                burst
                for record in _records(folder)
                for burst in bursts(folder, record, build, snr_db, next(seeds))
            ]
            for build in BUILDS
        }
        every = list(itertools.chain(*found.values()))
        groups = [*found.values(), *([b for b in every if b.electrode == e] for e in ELECTRODES)]
        shares = (100 * np.mean([(b.right, b.wrong) for b in group], axis=0) for group in groups)
        cells = [f"{right:.1f} ({wrong:.1f})" for right, wrong in shares]
        cells += [_spread([b.onset_s for b in every]), _spread([b.release_s for b in every])]
        print(f"| {snr_db} |", " | ".join(cells), "|", flush=True)


def _off(folder: Path) -> None:
    print("| looks | exactly one alert, naming it | longest delay, s |")
    seeds, builds = itertools.count(), itertools.cycle(BUILDS)
    for looks in LOOKS:
        cases = itertools.product(_records(folder), ELECTRODES)
        delays_s = [off_delay_s(folder, r, next(builds), e, looks, next(seeds)) for r, e in cases]
        right = [delay_s for delay_s in delays_s if delay_s is not None]
        print(f"| {looks} | {len(right)} of {len(delays_s)} | {max(right, default=0):.1f} |")


def _quiet(folder: Path) -> None:
    records = _records(folder)
    resting = [record for record in datasets.ctu(folder) if "klud" in record.name]
    sets = {
        "mitdb, first lead": ((r, as_recorded(folder, r, 1)) for r in records),
        "mitdb, both leads": ((r, as_recorded(folder, r, 2)) for r in records),
        "mitdb, three electrodes": (
            (r, Wearer(folder, r, "white", _RECORD_S).judge()) for r in records
        ),
        "CTU at rest": (
            (r.name, judge([chunk(r.signal[:, None], r.rate_hz, ("ecg",), "counts")], Settings()))
            for r in resting
        ),
    }
    print("| set | hours | alerts | a day | stable, % | first stable, s | alerts in |")
    for name, outcomes in sets.items():
        states, hours, firsts_s, alerts = Counter[str](), 0.0, [], []
        for record, outcome in outcomes:
            alerts += [f"{record} {alert.kind} at {alert.raised_s} s" for alert in outcome.alerts]
            for rows in outcome.rows.values():
                states.update(row.state for row in rows)
                firsts_s.append(next((r.time_s for r in rows if r.state == "stable"), len(rows)))
                hours += len(rows) / len(outcome.rows) / 3600
        stable = 100 * states["stable"] / states.total()
        print(
            f"| {name} | {hours:.1f} | {len(alerts)} | {24 * len(alerts) / hours:.1f} "
            f"| {stable:.1f} | {_spread(firsts_s)} | {', '.join(alerts)} |",
            flush=True,
        )


def _speed(folder: Path) -> None:
    samples = Wearer(folder, "101", "white", _RECORD_S).chunk().samples
    for montage in (Montage.of(["ch1"]), Montage.of(list(LEADS), LEADS, noise_leads=[NOISE_LEAD])):
        frames = to_grid(samples[:, : len(montage.channels)], RATE_HZ)
        judged = LeadJudge(montage, calibrated=True).push(frames)
        costs_s = []
        for _ in range(5):
            began = time.process_time()
            ContactTracker(montage, ContactLimits(), calibrated=True).push(judged, [])
            costs_s.append(time.process_time() - began)
        cost_us = 1e6 * min(costs_s) / len(judged.rows)
        print(f"{len(montage.electrodes)} electrodes: {cost_us:.0f} µs of CPU a second")


def _spread(values: Sequence[float]) -> str:
    """The median, and in brackets the 90th percentile."""
    return f"{np.median(values):.0f} ({np.percentile(values, 90):.0f})"


def main() -> None:
    parts = {"blame": _blame, "off": _off, "quiet": _quiet, "speed": _speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", choices=[*parts, "all"], default="all")
    arguments = parser.parse_args()
    for name, part in parts.items():
        if name in arguments.parts or "all" in arguments.parts:
            part(arguments.folder)


if __name__ == "__main__":
    main()
