"""How often `compare` knows whether two leads of MIT-BIH are of the same heart.

python -m benchmarks.report_alignment DATA_FOLDER
"""

import sys
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import wfdb

from wearwatch.cli.output import print_table
from wearwatch.quality.compare import Lead
from wearwatch.quality.compare.align import align
from wearwatch.quality.inputs import Chunk
from wearwatch.quality.montage import Montage
from wearwatch.quality.study.traces import Trace, judge

_SECONDS = 600
_EXCERPTS_S = ((37, 600), (200, 260), (300, 330))
_CLOCK = 1.002
_RIGHT_S = 0.1


def both_leads(path: Path) -> list[Trace]:
    samples, fields = wfdb.rdsamp(str(path.with_suffix("")), sampto=_SECONDS * 360)
    channels = ("a", "b")
    chunk = Chunk(
        t=0, rate_hz=fields["fs"], unit="mV", channels=channels, samples=np.array(samples)
    )
    batches = list(judge([chunk], Montage.of(channels), calibrated=True))
    return [Trace.of(batches, lead) for lead in (0, 1)]


def outcome(test: Trace, reference: Trace, start_s: int, end_s: int) -> str:
    part = Lead.of(test.between(start_s, end_s))
    fast = Lead(part.signal, _CLOCK * part.beats_s, part.usable)
    alignment, same_heart, _ = align(fast, Lead.of(reference), one_clock=False)
    if alignment and abs(alignment.to_reference(np.zeros(1))[0] - start_s) > _RIGHT_S:
        return f"{same_heart}, placed wrongly"
    return str(same_heart)


def main(data: Path) -> None:
    records = [both_leads(path) for path in sorted((data / "mitdb").glob("*.atr"))]
    pairs = {
        "the same": [(second, first) for first, second in records],
        "different": [(one[0], other[0]) for one, other in combinations(records, 2)],
    }
    rows = [
        (
            hearts,
            f"{end_s - start_s} s",
            str(dict(Counter(outcome(*pair, start_s, end_s) for pair in own))),
        )
        for hearts, own in pairs.items()
        for start_s, end_s in _EXCERPTS_S
    ]
    print_table(("hearts", "test lead", "same_heart"), rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
