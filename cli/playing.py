"""The four things that `wearwatch replay` can do with what it has opened."""

import asyncio
import dataclasses
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from ..agents.lifetime import run_until_stopped
from ..agents.replay import FASTEST_LSL, Player
from ..quality.alerts.limits import Schedule
from ..quality.alerts.rows import Episode
from ..streams import mqtt
from ..streams.errors import UserError
from ..streams.export.trial import ABOUT, device_folder
from ..streams.files import recording_name
from ..streams.replay.programme import Track
from ..streams.trial import Subject, Trial
from ..streams.trial.schema import Pause
from .live import run_passing_trial
from .output import complain, print_table, progress_bar, say


def to_mqtt(player: Player, target: Trial) -> None:
    for id_ in dict.fromkeys(track.subject for track in player.tracks):
        say(f"Playing to {target.topics.of(id_, 'ecg')} at {target.endpoint()}.")
    with _progress(player.tracks) as played:
        run_until_stopped(lambda: dataclasses.replace(player, played=played).to_mqtt(target))


def to_lsl(player: Player, file: Path, *, network: bool) -> None:
    names = []
    for track in player.tracks:
        if len(getattr(track.recording, "forms", ())) > 1:
            raise UserError(f"LSL cannot carry {track.name}'s change of sampling; use --to mqtt")
        names.append(recording_name(file) + (f"-{track.name}" if track.origin else ""))
    if math.isinf(player.speed):
        player = dataclasses.replace(player, speed=FASTEST_LSL)
        say(f"Playing {FASTEST_LSL} times as fast, as LSL drops what an inlet is too slow for.")
    for name in names:
        say(f"Playing as the LSL stream {name!r}, once an inlet listens.")
    with _progress(player.tracks) as played:
        player = dataclasses.replace(player, played=played)
        run_until_stopped(lambda: player.to_lsl(names, network=network))


def to_own_monitor(player: Player, file: Path, port: int | None) -> None:
    """In a trial of its own, which stays up after the end until Ctrl-C."""
    start, stopping = time.time(), threading.Event()
    threads: list[threading.Thread] = []

    async def play(trial: Trial) -> None:
        playing = asyncio.ensure_future(player.to_mqtt(trial, start))
        while not playing.done():
            await asyncio.wait([playing], timeout=0.1)
            if stopping.is_set():
                playing.cancel()
        try:
            playing.result()
            say("Played to the end.")
        except asyncio.CancelledError:
            pass
        except UserError as error:
            if not await asyncio.to_thread(stopping.wait, 5):  # Ctrl-C takes the broker away too.
                complain(f"the replay has stopped: {error}")

    def then(trial: Trial) -> None:
        threads.append(threading.Thread(target=lambda: mqtt.run(play(trial)), daemon=True))
        threads[-1].start()

    subjects = [
        _subject(track, file, Schedule() if player.loop else track.schedule(start - track.start_s))
        for track in player.tracks
        if track.device == 1
    ]
    try:
        run_passing_trial("replay", subjects, port, then=then)
    finally:
        stopping.set()
        for thread in threads:
            thread.join(5)


def list_alerts(tracks: Sequence[Track], out: Path | None) -> None:
    from ..streams.replay.rehearsal import compare, recorded_alerts, rehearse

    for track in tracks:
        folder = out and device_folder(out, track.subject, track.device)
        if folder and (folder / ABOUT).exists():
            raise UserError(f"{folder} holds the results of an export; choose another --out")
        with progress_bar() as bar:
            task = bar.add_task(track.name, total=track.end_s)
            replayed = rehearse(track, folder, lambda s, task=task: bar.update(task, completed=s))
        recorded = recorded_alerts(track)
        had = "" if recorded is None else f"; the trial had {len(recorded)}"
        where = f" -> {folder}" if folder else ""
        say(f"{track.name}: {len(replayed)} alert{'' if len(replayed) == 1 else 's'}{had}{where}")
        rows = [
            [row.episode.kind, row.episode.electrode or "", _when(row.replayed)]
            + ([] if recorded is None else [_when(row.recorded), row.change])
            for row in compare(replayed, recorded or [])
        ]
        if rows:
            header = ["kind", "electrode", "replay", "trial", "change"]
            print_table(header[: len(rows[0])], rows)


def _when(episode: Episode | None) -> str:
    def clock(seconds: int) -> str:
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"

    if episode is None:
        return "-"
    end = clock(episode.resolved_s) if episode.resolved_s else "the end"
    return f"{clock(episode.raised_s)} to {end}"


def _subject(track: Track, file: Path, plan: Schedule) -> Subject:
    def moment(t: float) -> datetime:
        return datetime.fromtimestamp(t, UTC)

    settings = track.settings
    return Subject(
        id=track.subject,
        name=f"replay of {file.name}",
        leads=settings.leads,
        noise_lead=settings.noise_leads,
        ground=settings.ground,
        contact=settings.contact,
        alerts=settings.alerts,
        start=None if plan.start is None else moment(plan.start),
        end=None if plan.end is None else moment(plan.end),
        pauses=tuple(
            Pause(start=moment(t), minutes=length_s / 60, every_h=every_s and every_s / 3600)
            for t, length_s, every_s in plan.pauses
        ),
    )


@contextmanager
def _progress(tracks: Sequence[Track]) -> Iterator[Callable[[Track, float], None]]:
    with progress_bar() as bar:
        tasks = {t.name: bar.add_task(t.name, total=t.end_s - t.start_s) for t in tracks}
        yield lambda t, s: bar.update(tasks[t.name], completed=s % (t.end_s - t.start_s))
