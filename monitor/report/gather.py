"""Goes through the subjects, and measures all that the report shows."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext

from msgspec.structs import replace

from ...quality.montage import Montage
from ...quality.study import sweeps
from ...quality.study.stretch import noise_floor
from ...quality.study.traces import Trace, judge
from ...quality.windows.memory import SnrMemory
from ...streams.errors import UserError
from ...streams.store import Store
from ...streams.trial import Subject, Trial
from ...streams.trial.study import scheduled
from . import conditions
from .measure import LONGEST_S, Measurer, Memories
from .phases import VISIT_S, Stretch, took_place, visit_hour
from .sessions import Found, Session, open_file, open_subject, within
from .study import Study, Take
from .wear import analysed_alerts, stored_alerts, wear_of

ANY_ACTIVITY = "any activity"

_SETTLING_S = 600
_SHORTEST_S = 5


def gather(trial: Trial, progress: Callable[[float, str], None]) -> Study:
    """Raises `UserError` if there is nothing to report. `progress` takes a share and a subject."""
    study = Study(trial, simulated=trial.simulated, floor=_floor(trial))
    with Store.open(trial.store_path) or nullcontext() as store:
        stored = [stream.subject for stream in store.streams()] if store else []
        ids = dict.fromkeys([*(subject.id for subject in trial.subjects), *stored])
        ids = [id_ for id_ in ids if not store or id_ not in store.erased()]
        study.alerts = stored_alerts(store) if store else {}
        for n, id_ in enumerate(ids):

            def advance(share: float, n: int = n) -> None:
                progress((n + 0.8 * share) / len(ids), ids[n])

            advance(0)
            with open_subject(trial, trial.subject(id_), store, advance) as found:
                _add_subject(study, trial.subject(id_), found)
    if not study.wears and not study.phases:
        remedy = f"Start it with `wearwatch run {trial.file}`, or list `recordings` in it."
        reason = next((text for text in study.warnings if "no data" not in text), remedy)
        raise UserError(f"the trial {trial.name} has nothing to report yet. {reason}")
    study.warnings = list(dict.fromkeys(study.warnings))
    study.name_groups()
    return study


def _add_subject(study: Study, subject: Subject, found: Found) -> None:
    study.warnings += found.warnings + _mismatches(subject, found.sessions)
    if not (found.sessions or found.sweeps or found.warnings):
        study.warnings.append(f"There is no data of {subject.id}.")
    study.simulated |= subject.simulated and bool(found.sessions)
    memories: Memories = defaultdict(SnrMemory)
    together = [session for session in found.sessions if not session.recording]
    # Rest comes first, so that its QRS range can stand in for one that movement hides.
    moving = [s for s in found.sessions if s.recording and s.recording.phase == "movement"]
    for session in sorted(found.sessions, key=moving.__contains__):
        measurer = Measurer(study, session, [session] if session.recording else together, memories)
        _add_session(study, session, measurer)
    for recording, readings in found.sweeps:
        sweep = sweeps.mean_sweep(readings)
        if sweep is None:
            study.warnings.append(f"{recording.impedance} shows an open circuit or a short.")
            continue
        take = Take(
            subject=subject.id,
            channel="",
            conditions=conditions.merged(subject, recording),
            kind=recording.phase,
            activity=recording.activity or recording.phase or ANY_ACTIVITY,
            hour=visit_hour(3600 * recording.worn_h),
            values=sweeps.summary(sweep) | sweeps.changes(readings),
            sweep=sweep,
        )
        study.phases.append(take)
        study.visits.append(take)


def _add_session(study: Study, session: Session, measurer: Measurer) -> None:
    stretches = _described(study.trial, session)
    settled = session.start
    if not (phased := bool(stretches)):
        whole = Stretch(session.start, session.end, None, ANY_ACTIVITY, 0)
        if session.start - session.wear_start < _SHORTEST_S:
            settled = min(session.start + _SETTLING_S, session.end)
            stretches.append(Stretch(session.start, settled, "settling", "settling", 0))
            study.assumed_contact = True
        enough = session.end - settled >= _SETTLING_S
        stretches.append(whole._replace(start_s=settled) if enough else whole)
    for stretch in stretches:
        if stretch.kind == "settling":
            measurer.settling(stretch)
            continue
        takes = measurer.phase(stretch, stretches)
        study.phases += takes
        study.visits += takes if phased else measurer.days(stretch)
    if session.end - session.start > 2 * LONGEST_S:
        study.course += measurer.course()

    from_contact = any(
        stretch.kind == "settling" and stretch.start_s - session.start < _SHORTEST_S
        for stretch in stretches
    ) or (not session.recording and session.start - session.wear_start < _SETTLING_S)
    alerts = own = study.alerts.setdefault(session.subject.id, [])
    if not session.live:
        own = analysed_alerts(session)
        alerts += own
    study.wears.append(wear_of(study.trial, session, own, from_contact=from_contact))
    study.rates_hz.add(session.rate_hz)
    study.uncalibrated |= not session.calibrated
    study.bases += session.bases


def _described(trial: Trial, session: Session) -> list[Stretch]:
    """The phases that reach into this session, on its clock."""
    began, recording = session.wear_start, session.recording
    if recording and (activity := recording.activity or recording.phase):
        hour = visit_hour(3600 * recording.worn_h)
        return [Stretch(session.start, session.end, recording.phase, activity, hour)]
    reach_s = (session.start - began - VISIT_S, session.end - began + VISIT_S)
    marks = [replace(mark, t=mark.t - began) for mark in session.marks]
    stretches = []
    for stretch in took_place(scheduled(trial, session.subject, *reach_s), marks):
        start, end = began + stretch.start_s, min(began + stretch.end_s, session.end)
        if end - max(start, session.start) >= _SHORTEST_S:
            # Settling keeps its true start, or else its third minute could pass for its first.
            start = start if stretch.kind == "settling" else max(start, session.start)
            stretches.append(stretch._replace(start_s=start, end_s=end))
    return stretches


def _mismatches(subject: Subject, sessions: list[Session]) -> list[str]:
    """Names in the trial file that the data does not have, and so describe nothing."""
    if not sessions:
        return []
    channels = dict.fromkeys(name for s in sessions for name in s.montage.channels)
    electrodes = dict.fromkeys(name for s in sessions for name in s.montage.electrodes)
    leads = dict.fromkeys(filter(None, (*subject.leads, subject.reference_lead)))
    named = [] if subject.leads else [n for group in subject.electrodes for n in group.names]
    return [
        f"{subject.id} has no {what} {name}, only {', '.join(known)}; correct the trial file."
        for what, names, known in (("channel", leads, channels), ("electrode", named, electrodes))
        for name in names
        if name not in known and name != subject.ground
    ]


def _floor(trial: Trial) -> dict[str, float]:
    if (file := trial.amplifier.shorted) is None:
        return {}
    recording = open_file(trial, file)
    if recording.unit == "counts":
        raise UserError(f"{file.path} has no scale; give its `unit` in the trial file")
    chunks = within(recording.read(), 0, LONGEST_S)
    batches = list(judge(chunks, Montage.of(recording.channels), calibrated=True))
    floor = noise_floor(Trace.of(batches, 0), trial.amplifier.interference_hz) if batches else {}
    if not floor:
        raise UserError(
            f"{file.path} is too short for a noise floor; record {_SHORTEST_S} s or more"
        )
    return floor
