"""`wearwatch status`."""

from typing import TYPE_CHECKING

from .options import Json, TrialPath
from .output import print_table, say

if TYPE_CHECKING:
    from ..streams.status import Status, SubjectStatus


def status(trial: TrialPath, json: Json = False) -> None:
    """Print each electrode's state, and the open alerts."""
    import msgspec

    from ..streams.present import present_status
    from ..streams.trial import load_trial

    found = present_status(load_trial(trial))
    if not json:
        _print(found)
        return
    plain = msgspec.to_builtins(found)
    for subject, shown in zip(found.subjects, plain["subjects"], strict=True):
        parts = zip(
            [*subject.leads, *subject.electrodes], shown["leads"] + shown["electrodes"], strict=True
        )
        for part, entry in parts:
            entry["last"] = part.last and part.last._asdict()
    print(msgspec.json.format(msgspec.json.encode(plain)).decode())


def _print(found: "Status") -> None:
    for problem in found.problems:
        say(f"! {problem}")
    for subject in found.subjects:
        _print_subject(subject)
    say(f"\nOpen alerts: {len(found.alerts)}. Refused messages: {found.refused_messages}.")
    for alert in found.alerts:
        say(f"  {alert.subject or found.trial} [{alert.state}] {alert.message} {alert.advice}")


def _print_subject(subject: "SubjectStatus") -> None:
    from ..streams.phrases import number_text, ohm_text, span_text

    facts = [
        subject.name,
        "simulated" if subject.simulated else None,
        subject.resting or subject.stale or f"newest sample {span_text(subject.age_s or 0)} old",
    ]
    say(f"\n{subject.id}: {'; '.join(filter(None, facts))}")
    for note in subject.notes:
        if not note.ok:
            say(f"  ! {note.text}")
    if not subject.leads:
        return
    leads = [
        [
            f"  {lead.channel}",
            lead.grade,
            number_text(lead.snr_db, "dB"),
            number_text(lead.heart_rate_bpm, "bpm"),
        ]
        for lead in subject.leads
    ]
    print_table(["  lead", "grade", "SNR", "heart rate"], leads)
    electrodes = [
        [
            f"  {one.electrode}",
            one.state,
            ohm_text(one.last.impedance_ohm if one.last and not subject.stale else None),
            "" if subject.stale else f"{one.evidence} {one.advice}",
        ]
        for one in subject.electrodes
    ]
    print_table(["  electrode", "state", "impedance", ""], electrodes)
