"""`wearwatch multisine`."""

from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated

import typer

from ..streams.errors import UserError
from ..streams.phrases import UNKNOWN, ohm_text
from . import options
from .fit import check_positive
from .output import complain, say

if TYPE_CHECKING:
    from ..quality.impedance.multisine import Multisine

_MOST_SAMPLES = 20_000_000


def multisine(
    file: options.RecordingPath,
    drive: Annotated[str, typer.Option(metavar="CH", help="The channel of the tones at i² Hz.")],
    response: Annotated[str, typer.Option(metavar="CH", help="The inverting amplifier's output.")],
    resistor_ohm: Annotated[
        float, typer.Option(metavar="R", help="The resistor between the drive and the amplifier.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The impedance table to write.")],
    electrodes: Annotated[str, typer.Option(metavar="A+B", help="The pair measured.")] = "AH+AL",
    rate: options.Rate = None,
) -> None:
    """Turn a recorded multisine into a table of impedance."""
    from ..streams.files.impedance import COLUMNS, split_pair, to_rows
    from ..streams.sheets import open_sheet

    check_positive("--resistor-ohm", resistor_ohm)
    if not electrodes.strip():
        raise UserError("--electrodes is empty; name the pair, such as AH+AL")
    if out.resolve() == file.resolve():
        raise UserError(f"--out would overwrite the recording {file}; choose another name")
    recorded = _read(file, drive, response, rate, resistor_ohm)
    sweeps = recorded.sweeps(split_pair(electrodes.strip()))
    if not sweeps:
        raise UserError(
            f"{file} has no 2 s in which {drive} carries tones at 1, 4, 9, ... Hz and {response} "
            "is not saturated; check the channels and the rate, and that skin touched the pair"
        )
    if median(abs(phase) for sweep in sweeps for phase in sweep.phase_deg or ()) > 90:
        complain(f"warning: {response} does not seem to be inverted, so the phases are off by 180°")
    out.parent.mkdir(parents=True, exist_ok=True)
    with open_sheet(out, COLUMNS) as sheet:
        sheet.write(row for sweep in sweeps for row in to_rows(sweep))

    if recorded.touch_s is None:
        say("First touch: not found, as the response never fell under half the drive")
    else:
        say(f"First touch: {recorded.touch_s:.2f} s")
    say(_movement(recorded))
    if left_out := len(recorded.starts) - len(sweeps):
        say(f"Left out {left_out} of {len(recorded.starts)} windows, for gaps or lost contact")
    say(f"Wrote {len(sweeps)} sweeps of {len(sweeps[0].freq_hz)} tones -> {out}")


def _read(
    file: Path, drive: str, response: str, rate: float | None, resistor_ohm: float
) -> "Multisine":
    import numpy as np

    from ..quality.impedance.multisine import Multisine
    from ..streams.files import Hints, open_recording

    recording = open_recording(file, Hints(rate_hz=rate, channels=(drive, response)))
    if len(set(recording.channels)) != 2:
        raise UserError(f"--drive and --response are both {drive}; name two channels")
    if recording.length > _MOST_SAMPLES:
        raise UserError(f"{file} spans over {_MOST_SAMPLES:,} samples; split it into shorter files")
    for warning in recording.warnings:
        if "--unit" not in warning:  # Only the channels' ratio counts.
            complain(f"warning: {file.name}: {warning}")
    samples = np.full((2, recording.length), np.nan)
    for index, block in recording.blocks(0):
        samples[:, index : index + len(block)] = np.where(np.isfinite(block), block, np.nan).T
    return Multisine(samples[0], samples[1], recording.rate_hz, resistor_ohm)


def _movement(recorded: "Multisine") -> str:
    from ..quality.impedance.motion import motion

    trace = recorded.trace()
    found = trace and motion(*trace[1:])
    if not trace or not found:
        return "Movement: unknown, as following it takes a tone of 81 Hz or more"
    energy = UNKNOWN if found.energy_ohm2 is None else f"{found.energy_ohm2:.3g} Ω²"
    return (
        f"At {trace[0]:g} Hz: baseline {ohm_text(found.baseline_ohm)}, peak-to-peak "
        f"{ohm_text(found.peak_to_peak_ohm)}, energy in 1–7 Hz {energy}"
    )
