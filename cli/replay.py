"""`wearwatch replay`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from . import options
from .live import run_passing_trial
from .output import progress_bar, say
from .streams import Network

if TYPE_CHECKING:
    from ..streams.files import Hints


def replay(
    file: options.RecordingPath,
    speed: options.Speed = "1",
    loop: Annotated[bool, typer.Option("--loop", help="Start again at the end.")] = False,
    to: Annotated[Literal["mqtt", "lsl"] | None, typer.Option(help="Where to play it.")] = None,
    trial: Annotated[
        Path | None, typer.Option(metavar="TRIAL", help="Play it into this running trial.")
    ] = None,
    subject: options.SubjectOption = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
    impedance: options.ImpedancePath = None,
    port: options.Port = None,
    broker: Annotated[
        str, typer.Option(metavar="URL", help="The broker, for --to mqtt without --trial.")
    ] = "mqtt://127.0.0.1:1883",
    notify: Annotated[bool, typer.Option("--notify", help="Let its alerts notify people.")] = False,
    network: Network = False,
) -> None:
    """Play a recording. With neither --to nor --trial, show it on a monitor of its own."""
    from ..agents import replay as player
    from ..agents.lifetime import run_until_stopped
    from ..streams.errors import UserError
    from ..streams.files import recording_name
    from ..streams.playback import Playback
    from ..streams.topics import NAME_RULE, is_name
    from ..streams.trial import Trial, load_trial
    from ..streams.trial.schema import Broker

    pace, hints = options.parse_speed(speed), options.hints(rate, unit, channels, impedance)
    if loop and math.isinf(pace):
        raise UserError("--loop with --speed max would never stop filling the disk; give a number")
    recording = options.open_and_warn(file, hints)
    if not to and not trial:
        _show(file, hints, pace, loop, port)
        return
    target = load_trial(trial) if trial else Trial(name="replay", broker=Broker(url=broker))
    id_ = options.pick_subject(target, subject) if trial else subject or "s01"
    if not is_name(id_):
        raise UserError(f"--subject cannot be {id_!r}; use {NAME_RULE}")

    def playback(start: float) -> Playback:
        return Playback(recording=recording, start=start, speed=pace, loop=loop, quiet=not notify)

    with progress_bar() as bar:
        task = bar.add_task(file.name, total=recording.duration_s)

        def played(seconds: float) -> None:
            bar.update(task, completed=seconds % recording.duration_s)

        if to == "lsl":
            name = recording_name(file)
            say(f"Playing as the LSL stream {name!r}, once an inlet listens.")
            lsl_network = network or target.lsl.network
            run_until_stopped(lambda: player.to_lsl(playback, name, played, network=lsl_network))
        else:
            say(f"Playing to {target.topics.of(id_, 'ecg')} at {target.endpoint()}.")
            run_until_stopped(lambda: player.to_mqtt(playback, target, id_, played))


def _show(file: Path, hints: "Hints", speed: float, loop: bool, port: int | None) -> None:
    from ..streams.sources import FileSource
    from ..streams.trial import Subject

    source = FileSource(
        path=str(file.absolute()),
        rate=hints.rate_hz,
        unit=hints.unit,
        channels=tuple(hints.channels) if hints.channels else None,
        impedance=str(hints.impedance.absolute()) if hints.impedance else None,
        speed="max" if math.isinf(speed) else speed,
        loop=loop,
    )
    run_passing_trial("replay", [Subject(id="s01", name=file.name, source=source)], port)
