"""From what a file holds to a recording: which channels, at what rate, in what unit."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from ...quality.inputs import MAX_RATE_HZ, MIN_RATE_HZ, Unit
from ..channels import checked_count, distinct_names, names_ecg, names_other
from ..errors import UserError
from ..units import is_other_quantity, parse_unit
from .amplitude import checked_amplitude
from .base import FileRecording, Hints, common_unit
from .contents import Channel, Contents, Track
from .impedance import read_impedance


class NoEcgError(UserError):
    """A file that could be read, but none of whose channels can be an ECG."""

    def __init__(
        self, message: str, format_: str = "", left_out: dict[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.format, self.left_out = format_, left_out or {}


def assemble(path: Path, contents: Contents, hints: Hints) -> FileRecording:
    names = distinct_names([channel.name for channel in contents.channels])
    channels = [replace(c, name=name) for c, name in zip(contents.channels, names, strict=True)]
    picked, left_out = _choose(path, channels, hints)
    if not picked:
        order = sorted(channels, key=lambda channel: not _is_ecg(channel))
        listed = "; ".join(f"{channel.name}: {left_out[channel.name]}" for channel in order[:4])
        raise NoEcgError(
            f"{path} has no channel that can be an ECG ({listed or 'it has none at all'}); "
            "check that it is the right file, or give --channels or --rate",
            contents.format,
            left_out,
        )
    checked_count(picked, str(path))
    clocks: dict[Hashable, list[int]] = defaultdict(list)
    for position in picked:
        clocks[channels[position].clock].append(position)
    if hints.rate_hz and len({channels[n].rate_hz for n in picked}) > 1:
        raise UserError(f"{path} has channels at several rates; give --channels along with --rate")
    tracks = [contents.load(positions) for positions in clocks.values()]
    zero_s = min(contents.zero_s(), *(track.start_s for track in tracks))
    warnings = list(contents.warnings)
    parts = [
        _part(path, track, [channels[n] for n in positions], zero_s, hints, warnings)
        for track, positions in zip(tracks, clocks.values(), strict=True)
    ]
    observations = read_impedance(hints.impedance) if hints.impedance else []
    started = next(
        (t.started - timedelta(seconds=t.start_s - zero_s) for t in tracks if t.started),
        None,
    )
    parts = [replace(part, observations=observations, started=started) for part in parts]
    whole = parts[0]
    if len(parts) > 1:
        from .merge import merged

        whole = merged(parts, [names[n] for n in picked])
    if observations and observations[0].t > whole.duration_s:
        warnings.append(
            f"the impedance readings begin at {observations[0].t:.0f} s, after the ECG has ended; "
            "count their time_s from its first sample"
        )
    unique = list(dict.fromkeys(warnings))
    return replace(whole, format=contents.format, left_out=left_out, warnings=unique)


def _choose(
    path: Path, channels: Sequence[Channel], hints: Hints
) -> tuple[list[int], dict[str, str]]:
    """The channels asked for; else those that are called ECG; else all that may be one."""
    reasons = [_fault(channel, hints) or _doubt(channel) for channel in channels]
    if hints.channels:
        found = (n for name in hints.channels for n in _find(path, name, channels))
        picked, otherwise = list(dict.fromkeys(found)), "not asked for"
        for n in picked:
            if fault := _fault(channels[n], hints):
                raise UserError(f"{path}: {channels[n].name} is {fault}; choose another channel")
    else:
        possible = [n for n, reason in enumerate(reasons) if not reason]
        picked = [n for n in possible if _is_ecg(channels[n])]
        # If the ECG itself is unusable, the other channels must not be taken in its place.
        if not any(_is_ecg(channel) and not channel.doubt for channel in channels):
            picked = possible
        leads = (
            n for n, c in enumerate(channels) if c.name in hints.leads and not _fault(c, hints)
        )
        picked = sorted({*picked, *leads})
        otherwise = "not named as ECG"
    others = (n for n in range(len(channels)) if n not in picked)
    return picked, {channels[n].name: reasons[n] or otherwise for n in others}


def _is_ecg(channel: Channel) -> bool:
    return names_ecg(channel.name) or (channel.is_ecg and not names_other(channel.name))


def _fault(channel: Channel, hints: Hints) -> str | None:
    if channel.rate_hz is not None and channel.rate_hz < MIN_RATE_HZ and not hints.rate_hz:
        return channel.fault or f"too slow for an ECG at {channel.rate_hz:.4g} Hz"
    return channel.fault


def _doubt(channel: Channel) -> str | None:
    if is_other_quantity(channel.unit) and not names_ecg(channel.name):
        return channel.doubt or f"in {channel.unit}, which is no voltage"
    return channel.doubt or names_other(channel.name)


def _find(path: Path, name: str, channels: Sequence[Channel]) -> list[int]:
    folded = name.casefold()
    found = (
        [n for n, c in enumerate(channels) if c.name == name]
        or [n for n, c in enumerate(channels) if c.name.casefold() == folded]
        or [n for n, c in enumerate(channels) if folded in map(str.casefold, c.aliases)]
    )
    if not found:
        choices = ", ".join(channel.name for channel in channels if not channel.fault)
        raise UserError(f"{path} has no channel {name!r}; choose from {choices}")
    return found


def _part(
    path: Path,
    track: Track,
    channels: list[Channel],
    zero_s: float,
    hints: Hints,
    warnings: list[str],
) -> FileRecording:
    if not track.length:
        raise UserError(f"{path} holds no samples; check that it is the right file")
    rate_hz = checked_rate(hints.rate_hz or track.rate_hz, path)
    if track.rate_hz and abs(rate_hz / track.rate_hz - 1) > 0.02:
        warnings.append(f"it is read at {rate_hz:g} Hz as asked, but says {track.rate_hz:.5g} Hz")
    stated: list[Unit | None] = [parse_unit(channel.unit) for channel in channels]
    unknown = [channel.name for channel, unit in zip(channels, stated, strict=True) if not unit]
    if not hints.unit and 0 < len(unknown) < len(channels):
        warnings.append(
            f"the unit of {', '.join(unknown)} is not stated, so all amplitudes count as "
            "unscaled; give --unit, or choose others with --channels"
        )
        stated = ["counts" for _ in channels]
    unit, scale = common_unit(stated, hints, warnings)
    if hints.unit and (others := set(stated) - {None, hints.unit}):
        said = " and ".join(sorted(map(str, others)))
        warnings.append(f"it is read in {hints.unit} as asked, but says {said}")
    lead_in = round((track.start_s - zero_s) * rate_hz)
    part = FileRecording(
        channels=tuple(channel.name for channel in channels),
        rate_hz=rate_hz,
        unit=unit,
        length=lead_in + track.length,
        lead_in=lead_in,
        blocks=lambda start: (
            (lead_in + index, samples * scale)
            for index, samples in track.blocks(max(0, start - lead_in))
            if len(samples)
        ),
        inputs=track.inputs,
    )
    if track.inputs:
        return part
    return checked_amplitude(part, warnings, insist=hints.unit is not None)


def checked_rate(rate_hz: float | None, path: Path) -> float:
    """The rate, if it is known and can carry an ECG."""
    if rate_hz is None:
        raise UserError(f"{path} does not say its sampling rate; give it with --rate HZ")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise UserError(
            f"{path}: a rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz; "
            "give the right one with --rate HZ"
        )
    return float(rate_hz)
