"""`wearwatch replay`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ..streams.errors import UserError
from . import options
from .export import End, Start
from .output import complain, say
from .streams import Network

if TYPE_CHECKING:
    from ..streams.files import Hints
    from ..streams.moments import Stretch
    from ..streams.replay.programme import Track
    from ..streams.trial import Trial

_USUAL_BROKER = "mqtt://127.0.0.1:1883"


def replay(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A recording, a trial file or a trial's store.")
    ],
    speed: options.Speed = "1",
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    start: Start = None,
    end: End = None,
    to: Annotated[Literal["mqtt", "lsl"] | None, typer.Option(help="Where to play it.")] = None,
    trial: Annotated[
        Path | None,
        typer.Option("--trial", metavar="TRIAL", help="Play it into this running trial."),
    ] = None,
    limits: Annotated[
        Path | None,
        typer.Option(metavar="TRIAL", help="Judge it by this trial file's leads and limits."),
    ] = None,
    alerts: Annotated[
        bool, typer.Option("--alerts", help="Only list the alerts that it raises, at full speed.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="As --alerts, and write all results here.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND[:ELECTRODE][@START[+LENGTH]]",
            help="Add dropout, noise or detached; may be repeated.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="For the faults.")] = 0,
    subject: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Whom a recording plays as; or whom to play of a trial."),
    ] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    impedance: options.ImpedancePath = None,
    real_gaps: Annotated[
        bool, typer.Option("--real-gaps", help="Wait out long gaps in full.")
    ] = False,
    notify: Annotated[bool, typer.Option("--notify", help="Let its alerts notify people.")] = False,
    port: options.Port = None,
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help=f"For --to mqtt without --trial; else {_USUAL_BROKER}."),
    ] = None,
    network: Network = False,
) -> None:
    """Play a recording or a stored trial. With neither --to nor --trial, on its own monitor."""
    from ..agents.replay import Player
    from ..streams.export.trial import locate
    from ..streams.moments import Stretch
    from ..streams.replay.programme import is_trial, refuse_original
    from ..streams.trial import Trial, load_trial
    from ..streams.trial.broker import Broker
    from . import playing

    pace, hints = options.parse_speed(speed), options.hints(rate, unit, channels, impedance)
    listing, to = alerts or out is not None, to or ("mqtt" if trial or broker else None)
    for wrong, message in (
        (listing and (to or loop), "--alerts and --out play nowhere; drop --to, --trial or --loop"),
        (loop and math.isinf(pace), "--loop at --speed max would never stop; give a number"),
        (limits and trial, "a running trial judges by its own limits; drop --limits or --trial"),
        (broker and (trial or to == "lsl"), "--broker is for --to mqtt without --trial; drop it"),
        (notify and to != "mqtt", "only a running trial can notify; add --trial, or drop --notify"),
    ):
        if wrong:
            raise UserError(message)
    target = load_trial(trial) if trial else None
    judge = load_trial(limits) if limits else target
    store_path, original = locate(file) if is_trial(file) else (None, None)
    stretch = Stretch.parse(start, end, original and original.zone)
    if store_path:
        tracks = _stored(store_path, judge or original, stretch, subject, hints)
    else:
        tracks = [_of_file(file, judge, stretch, subject, hints)]
    tracks = [track.with_faults(fault or (), seed) for track in tracks]
    for track in tracks:
        for added in track.faults:
            say(f"{track.subject}: adding {added}")

    player = Player(tracks=tracks, speed=pace, loop=loop, notify=notify, real_gaps=real_gaps)
    if listing:
        playing.list_alerts(tracks, out)
    elif to == "lsl":
        playing.to_lsl(player, file, network=network or bool(target and target.lsl.network))
    elif to == "mqtt":
        target = target or Trial(name="replay", broker=Broker(url=broker or _USUAL_BROKER))
        refuse_original(tracks, original, target)
        if trial and not subject:
            _spare_wearers(target, tracks)
        playing.to_mqtt(player, target)
    else:
        playing.to_own_monitor(player, file, port)


def _of_file(
    file: Path, judge: "Trial | None", stretch: "Stretch", subject: str | None, hints: "Hints"
) -> "Track":
    from ..quality.settings import Settings
    from ..streams.replay.programme import Track
    from ..streams.topics import NAME_RULE, is_name

    id_ = options.pick_subject(judge, subject) if judge else subject or "s01"
    if not is_name(id_):
        raise UserError(f"--subject cannot be {id_!r}; use {NAME_RULE}")
    settings = judge.settings(id_) if judge else Settings()
    recording = options.open_and_warn(file, hints.with_leads(settings))
    return Track.of_file(id_, recording, settings, stretch)


def _stored(
    path: Path, judge: "Trial | None", stretch: "Stretch", subject: str | None, hints: "Hints"
) -> "list[Track]":
    from ..streams.replay.programme import stored_tracks

    if hints.rate_hz or hints.unit or hints.impedance:
        raise UserError("a stored trial has its own rate, unit and impedance; drop those options")
    tracks = stored_tracks(path, judge, stretch, subject=subject, channels=hints.channels or ())
    for warning in (line for track in tracks for line in getattr(track.recording, "warnings", ())):
        complain(f"warning: {warning}")
    return tracks


def _spare_wearers(target: "Trial", tracks: "list[Track]") -> None:
    """A forgotten --subject must not mix a replay into a volunteer's recording."""
    from ..agents.replay import has_own_ecg

    for id_ in (track.subject for track in tracks):
        if has_own_ecg(target, id_):
            raise UserError(
                f"{id_} of {target.name} has ECG from a device, which the replay would be mixed "
                f"with; play into another subject or trial, or insist with --subject {id_}"
            )
