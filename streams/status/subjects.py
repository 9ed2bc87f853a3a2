"""One subject's leads and electrodes, gathered from all of their devices."""

from typing import NamedTuple

from ...quality.contact.rows import ElectrodeSecond
from ...quality.contact.words import explain
from ...quality.leads.rows import LeadSecond
from ...quality.settings import Settings
from ..reports import Note
from ..rest import why_resting
from ..store import Store, Stream
from ..store.spans import usable_seconds
from ..store.tables import ELECTRODES, LEADS
from ..trial import Trial
from .freshness import age_s, why_stale
from .shapes import ElectrodeStatus, LeadStatus, SubjectStatus


class _Device(NamedTuple):
    stream: Stream
    stale: str | None
    leads: list[LeadSecond]
    electrodes: list[ElectrodeSecond]
    usable_s: dict[str, int]


def read_subject(
    trial: Trial,
    store: Store | None,
    id_: str,
    streams: list[Stream],
    *,
    notes: list[Note],
    blind: str | None,
    now: float,
) -> SubjectStatus:
    """`notes` are those of the whole trial, and `blind` is why every subject is stale."""
    subject, settings = trial.subject(id_), trial.settings(id_)
    first_t = min((stream.first_t or now for stream in streams), default=None)
    last_t = max((stream.last_end or now for stream in streams), default=None)
    marks = store.observations(id_, kinds=["mark"]) if store else []
    resting = why_resting(settings.schedule, marks, now, last_t)
    devices: list[_Device] = []
    # Where two devices name the same electrode, the one that sent last has the last word.
    for stream in sorted(streams, key=lambda stream: stream.last_end or 0):
        assert store
        stale = blind or why_stale(subject, stream, now)
        leads, electrodes = (store.newest_rows(table, stream) for table in (LEADS, ELECTRODES))
        usable_s = usable_seconds(store, stream)
        devices.append(_Device(stream, stale and (resting or stale), leads, electrodes, usable_s))

    sent = [channel for stream in streams for channel in stream.channels]
    channels = list(dict.fromkeys([*settings.leads, *sent]))
    mismatch = _mismatch(settings, sent)
    waiting = mismatch or resting or "No ECG has come yet."
    warnings = [mismatch] if mismatch else []
    if all(listed.id != id_ for listed in trial.subjects):
        warnings.append("Not in the trial file; add it there to name its electrodes.")
    return SubjectStatus(
        id=id_,
        name=subject.name,
        simulated=subject.simulated or trial.simulated,
        age_s=min((age_s(stream, now) for stream in streams), default=None),
        stale=devices[-1].stale if devices else waiting,
        resting=resting,
        first_t=first_t,
        last_t=last_t,
        usable_share=_usable_share(devices, settings),
        leads=_leads(channels, devices),
        electrodes=_electrodes(channels, devices, settings, waiting),
        notes=[note for note in notes if note.subject == id_]
        + [Note(text, False, id_) for text in warnings],
    )


def _mismatch(settings: Settings, sent: list[str]) -> str | None:
    absent = [channel for channel in settings.leads if channel not in sent]
    if not absent or not sent:
        return None
    return f"The device sends {', '.join(sent)}, but the trial file names {', '.join(absent)}."


def _usable_share(devices: list[_Device], settings: Settings) -> float | None:
    usable_s: dict[str, int] = {}
    for device in devices:
        for channel in set(device.stream.channels) - set(settings.noise_leads):
            usable_s[channel] = usable_s.get(channel, 0) + device.usable_s.get(channel, 0)
    judged = [(s.origin, s.judged_end) for s, *_ in devices if s.origin and s.judged_end]
    if not usable_s or not judged:
        return None
    judged_s = round(max(end for _, end in judged) - min(start for start, _ in judged))
    return min(1.0, sum(usable_s.values()) / len(usable_s) / max(1, judged_s))


def _leads(channels: list[str], devices: list[_Device]) -> list[LeadStatus]:
    leads = {channel: LeadStatus(channel=channel) for channel in channels}
    for device in devices:
        leads |= {channel: LeadStatus(channel=channel) for channel in device.stream.channels}
        leads |= {row.channel: _lead(row, device.stale) for row in device.leads}
    return list(leads.values())


def _lead(row: LeadSecond, stale: str | None) -> LeadStatus:
    if stale:
        return LeadStatus(channel=row.channel, last=row)
    return LeadStatus(
        channel=row.channel,
        grade=row.grade,
        score=row.score,
        snr_db=row.snr_db,
        heart_rate_bpm=row.heart_rate_bpm,
        reason=row.reason,
        last=row,
    )


def _electrodes(
    channels: list[str], devices: list[_Device], settings: Settings, waiting: str
) -> list[ElectrodeStatus]:
    electrodes = {
        name: ElectrodeStatus(electrode=name, evidence=waiting)
        for name in settings.montage(channels).electrodes
    }
    for device in devices:
        if device.stale:
            for name in settings.montage(device.stream.channels).electrodes:
                electrodes[name] = ElectrodeStatus(electrode=name, evidence=device.stale)
        electrodes |= {row.electrode: _electrode(row, device) for row in device.electrodes}
    return list(electrodes.values())


def _electrode(row: ElectrodeSecond, device: _Device) -> ElectrodeStatus:
    if device.stale:
        return ElectrodeStatus(electrode=row.electrode, evidence=device.stale, last=row)
    evidence, advice = explain(row)
    return ElectrodeStatus(
        electrode=row.electrode,
        state=row.state,
        since=(device.stream.origin or 0) + row.since_s,
        evidence=evidence,
        advice=advice,
        last=row,
    )
