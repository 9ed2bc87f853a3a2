"""`wearwatch compare`."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..streams.errors import UserError
from ..streams.phrases import UNKNOWN, number_text, span_text
from . import options
from .output import print_table, progress_bar, say

if TYPE_CHECKING:
    from ..quality.compare import Agreement, Comparison, Lead
    from ..streams.files import Hints
    from ..streams.recording import Recording


def compare(
    file: options.RecordingPath,
    test: Annotated[str, typer.Option(metavar="CH", help="The channel of the dry lead.")],
    reference: Annotated[str, typer.Option(metavar="CH", help="The channel of the gel lead.")],
    reference_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holds the reference, if FILE does not.")
    ] = None,
    rate: options.Rate = None,
    unit: options.Unit = None,
    reference_rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="As --rate, for --reference-file.")
    ] = None,
    reference_unit: Annotated[
        str | None, typer.Option(metavar="UNIT", help="As --unit, for --reference-file.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a page with the plots.")
    ] = None,
    trial: Annotated[
        Path | None,
        typer.Option("--trial", metavar="TRIAL", help="If it is simulated, the plots say so."),
    ] = None,
    subject: options.SubjectOption = None,
    # Every command that reads a recording takes these. Here they change no figure.
    channels: Annotated[str | None, typer.Option(hidden=True)] = None,
    impedance: Annotated[Path | None, typer.Option(hidden=True)] = None,
    as_json: options.Json = False,
) -> None:
    """Set a dry lead against a gel lead that was worn with it."""
    if reference_file is None and (reference_rate or reference_unit):
        raise UserError("--reference-rate and --reference-unit need a --reference-file; add it")
    from ..quality.compare import compare as compare_leads

    if out:
        from ..monitor.report.page import check_target

        check_target(out)
    simulated = trial is not None and _is_simulated(trial, subject)
    hints = options.hints(rate, unit, None, subject=subject)
    both = None if reference_file else _open_both(file, hints, test, reference)
    if both:
        leads = _read(both, file)
        own, theirs = leads[0], leads[-1]
    else:
        first = _open(file, hints, test, "test")
        if reference_file:
            hints = options.hints(reference_rate, reference_unit, None, subject=subject)
        second = _open(reference_file or file, hints, reference, "reference", bool(reference_file))
        own, theirs = _read(first, file)[0], _read(second, reference_file or file)[0]
    found = compare_leads(own, theirs, one_clock=both is not None)
    if out:
        from ..monitor.report.comparison import Pair, write_comparison

        names = f"{file.name}: {test}", f"{(reference_file or file).name}: {reference}"
        pair = Pair(own, theirs, found)
        write_comparison(pair, names, _lines(found.figures), out, simulated=simulated)
    if as_json:
        say(json.dumps({"test": test, "reference": reference} | _plain(found), indent=2))
    else:
        _print(found, test, reference)
        if out:
            say(f"\nWrote {out}")


def _is_simulated(path: Path, subject: str | None) -> bool:
    from ..streams.trial import load_trial

    trial = load_trial(path)
    return trial.simulated or trial.subject(options.pick_subject(trial, subject)).simulated


def _open_both(path: Path, hints: "Hints", test: str, reference: str) -> "Recording | None":
    """None if they cannot be read as one, as when the file holds the streams of two devices."""
    try:
        return options.open_and_warn(path, replace(hints, channels=(test, reference)))
    except UserError:
        return None


def _open(path: Path, hints: "Hints", channel: str, role: str, apart: bool = False) -> "Recording":
    """With `apart`, the file has options of its own, and an error names those."""
    try:
        return options.open_and_warn(path, replace(hints, channels=(channel,)))
    except UserError as error:
        message = str(error).replace("--channels", f"--{role}")
        for option in ("rate", "unit") if apart else ():
            message = message.replace(f"--{option}", f"--{role}-{option}")
        raise UserError(message) from None


def _read(recording: "Recording", path: Path) -> "list[Lead]":
    from ..quality.compare import Lead
    from ..quality.inputs import Chunk

    with progress_bar() as bar:
        task = bar.add_task(path.name, total=recording.duration_s)

        def chunks() -> Iterator[Chunk]:
            for item in recording.read():
                if isinstance(item, Chunk):
                    bar.update(task, completed=item.end)
                    yield item

        return Lead.read(chunks(), recording.channels, recording.unit)


def _plain(found: "Comparison") -> dict[str, object]:
    indices = {
        sqi.name: {"test": sqi.test._asdict(), "reference": sqi.reference._asdict()}
        for sqi in found.indices
    }
    return found.figures._asdict() | {"sqi": indices, "notes": found.notes}


def _print(found: "Comparison", test: str, reference: str) -> None:
    print_table((f"{test} against {reference}", ""), _lines(found.figures))
    rows = [
        [sqi.label]
        + [
            text
            for lead in (sqi.test, sqi.reference)
            for text in (number_text(lead.median, "", 3), f"{lead.good} of {lead.windows}")
        ]
        for sqi in found.indices
    ]
    say("")
    print_table(("index", test, "good windows", reference, "good windows"), rows)
    if found.notes:
        say("\n" + "\n".join(found.notes))


def _lines(found: "Agreement") -> list[tuple[str, str]]:
    words = {True: "yes", False: "no", None: "cannot tell"}
    lines = [("Same heart", words[found.same_heart]), ("Compared", span_text(found.compared_s))]
    if found.offset_s is None:
        return lines
    beats = f"of {found.reference_beats}"
    limits = (number_text(x, "", 1) for x in (found.rr_lower_limit_ms, found.rr_upper_limit_ms))
    agreement = UNKNOWN if found.rr_bias_ms is None else f"{' to '.join(limits)} ms"
    return [
        *lines,
        ("Starts on the reference’s clock at", number_text(found.offset_s, "s", 3)),
        ("Its clock runs fast by", number_text(found.drift_ppm, "ppm")),
        (
            "Gain",
            UNKNOWN
            if found.gain is None
            else f"{found.gain:.3g}{', inverted' * bool(found.inverted)}",
        ),
        ("Waveform correlation, 0.5–40 Hz", number_text(found.waveform_correlation, "", 4)),
        ("Waveform correlation, unfiltered", number_text(found.unfiltered_correlation, "", 4)),
        ("RR correlation", number_text(found.rr_correlation, "", 4)),
        ("HRV spectrum correlation", number_text(found.hrv_spectrum_correlation, "", 4)),
        ("Noise score", number_text(found.noise_score, "", 3)),
        ("Noise score of the reference", number_text(found.reference_noise_score, "", 3)),
        ("Missed beats", number_text(found.missed_beats, beats)),
        ("Extra beats", number_text(found.extra_beats, "")),
        ("RR bias", number_text(found.rr_bias_ms, "ms", 1)),
        ("RR limits of agreement", agreement),
    ]
