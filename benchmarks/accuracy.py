"""Scores our beats and grades beside public tools: python -m benchmarks.accuracy DATA_FOLDER"""

import argparse
from pathlib import Path

from . import beats, datasets, grade


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds mitdb, nstdb, tele or ctu-electrodes")
    parser.add_argument("--no-peers", action="store_true", help="score only wearwatch")
    arguments = parser.parse_args()
    folder, peers = arguments.folder, not arguments.no_peers
    if not any(
        next(load(folder), None) for load in (datasets.BEAT_SETS | datasets.GRADE_SETS).values()
    ):
        parser.error(f"no labelled recordings in {folder}; see docs/accuracy.md for the layout")
    print("Beats")
    beats.report(folder, peers=peers)
    print("\nGrades")
    grade.report(folder, peers=peers)


if __name__ == "__main__":
    main()
