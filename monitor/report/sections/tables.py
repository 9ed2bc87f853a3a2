"""The tables that several sections have: medians, tests and correlations."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from ....quality.study import statistics
from ....quality.study.statistics import FEWEST, Difference, Sample, Spread, Test
from ..document import Cell, Column, P, Table, counted
from ..study import Study, Take, having, points, sample

MEDIANS = "Median [quartiles] over n subjects."
BOXES = "Boxes show the median, quartiles and range over subjects, and each point is one subject."
BANDS = "Lines are medians over subjects, and bands their quartiles."
TOO_FEW = f"Tests need two types of electrode, with {FEWEST} subjects or more for each."

ELECTRODE = Column("Electrode", "electrode_type")
ACTIVITY = Column("Activity", "activity")
MEASURE = Column("Measure", "measure")
N = Column("n", "n", 0)

Labels = tuple[str, ...]
Samples = Mapping[str, Sample]
"""By type of electrode."""


class Metric(NamedTuple):
    """One of a take's values."""

    key: str
    label: str
    unit: str = ""
    digits: int | None = None

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def column(self) -> Column:
        return Column(self.title, self.key, self.digits)


SNR = Metric("snr_db", "SNR", "dB", 1)


class Contrast(NamedTuple):
    labels: Labels
    group: str
    against: str
    found: Difference
    p_holm: float | None = None


def spread(takes: Iterable[Take], measure: str) -> Spread | None:
    return statistics.spread(sample(takes, measure).values())


def subjects_in(takes: Iterable[Take]) -> int:
    return len({take.subject for take in takes})


def measured(takes: Sequence[Take], metrics: Iterable[Metric]) -> list[Metric]:
    return [metric for metric in metrics if having(takes, metric.key)]


def medians(
    name: str,
    caption: str,
    labels: Sequence[Column],
    rows: Mapping[Any, Sequence[Take]],
    metrics: Iterable[Metric],
    note: str = "",
) -> Table:
    """Rows and columns that would be empty are left out."""
    metrics = measured([take for takes in rows.values() for take in takes], metrics)
    cells = {row: [spread(takes, metric.key) for metric in metrics] for row, takes in rows.items()}
    return Table(
        name,
        caption,
        [*labels, N, *(metric.column for metric in metrics)],
        [[*row, max(c.n for c in own if c), *own] for row, own in cells.items() if any(own)],
        f"{MEDIANS} {note}".strip(),
        labels=len(labels),
    )


def contrasts(reference: str | None, families: Mapping[Labels, Samples]) -> list[Contrast]:
    """Each type against the reference or, without one, against each other. All are one family."""
    found = [
        Contrast(labels, group, against, statistics.difference(samples[group], samples[against]))
        for labels, samples in families.items()
        for against, group in combinations(samples, 2)
        if reference not in samples or against == reference
    ]
    corrected = statistics.holm([contrast.found.p for contrast in found])
    return [contrast._replace(p_holm=p) for contrast, p in zip(found, corrected, strict=True)]


def differences(
    name: str, caption: str, labels: Sequence[Column], found: Sequence[Contrast]
) -> Table | None:
    """None if no test could be run."""
    tested = sum(contrast.found.p is not None for contrast in found)
    if not tested:
        return None
    columns = [
        *labels,
        Column("Compared", "compared"),
        Column("Test", "test"),
        Column("n", "n"),
        Column("Difference", "difference"),
        Column("Cohen’s d", "d", 2),
        Column("t", "t", 2),
        Column("df", "df", 0 if all(c.found.paired for c in found) else 1),
        Column("p", "p"),
        Column("p, Holm", "p_holm"),
    ]
    rows = [
        [
            *contrast.labels,
            f"{contrast.group} − {contrast.against}",
            ("paired" if test.paired else "Welch") if test.p is not None else "none",
            test.n if test.n == test.n_other and test.paired else f"{test.n} and {test.n_other}",
            *(test.mean, test.effect, test.t, test.freedom, None if test.p is None else P(test.p)),
            _p(contrast.p_holm),
        ]
        for contrast in found
        for test in [contrast.found]
    ]
    note = (
        "Mean difference and effect size [95 % interval]; a paired d is that of the differences. "
        f"Holm’s correction is over this table’s {counted(tested, 'test')}. "
        "None is run on fewer than "
        f"{FEWEST} subjects, or on values that do not vary."
    )
    return Table(name, caption, columns, rows, note, len(labels) + 1, folded=len(rows) > 12)


def ranks(
    name: str, caption: str, labels: Sequence[Column], families: Mapping[Labels, Samples]
) -> Table | None:
    """Whether the groups differ at all. None if no test could be run."""
    tests = {
        "Kruskal-Wallis": (statistics.kruskal_wallis, "H", "ε²", "epsilon2"),
        "Friedman": (statistics.friedman, "χ²", "W", "kendall_w"),
    }
    columns = [*labels, Column("Groups", "groups", 0)]
    rows: list[list[Cell]] = [[*row, len(samples)] for row, samples in families.items()]
    for title, (run, statistic, effect, effect_key) in tests.items():
        found = [run(list(samples.values())) for samples in families.values()]
        if any(found):
            keys = ("n", "statistic", effect_key, "p", "p_holm")
            heads = zip(
                ("n", statistic, effect, "p", "p, Holm"), keys, (0, 2, 2, 3, 3), strict=True
            )
            prefix = title.lower().replace("-", "_")
            columns += [Column(head, f"{prefix}_{key}", n, title) for head, key, n in heads]
            for row, cells in zip(rows, _test_cells(found), strict=True):
                row += cells
    if len(columns) == len(labels) + 1:
        return None
    note = "Each effect size runs from 0 to 1. Holm’s correction is over the rows."
    if any(sum(map(len, s.values())) > len(set().union(*s.values())) for s in families.values()):
        note += (
            " Kruskal-Wallis takes the groups for independent, but here subjects are in several: "
            "prefer Friedman’s test, of those who are in all of three or more, or the paired tests."
        )
    tested = [row for row in rows if any(cell is not None for cell in row[len(labels) + 1 :])]
    return Table(name, caption, columns, tested, note, labels=len(labels))


def correlations(
    name: str, caption: str, label: Column, pairs: Mapping[str, tuple[Sequence[Take], str, str]]
) -> Table:
    """Spearman's ρ of all points as the papers give it, and tested with the subject as the unit."""
    columns = [label, Column("points", "points", 0, "All"), Column("ρ", "pooled_rho", 2, "All")]
    found = {row: points(*pair) for row, pair in pairs.items()}
    pooled = {row: [p for own in found[row].values() for p in own] for row in found}
    found = {row: own for row, own in found.items() if statistics.spearman(pooled[row]) is not None}
    rows: list[list[Cell]] = [[r, len(pooled[r]), statistics.spearman(pooled[r])] for r in found]
    results = {
        "between": [statistics.between_subjects(own) for own in found.values()],
        "within": [statistics.within_subjects(own) for own in found.values()],
    }
    results = {kind: own for kind, own in results.items() if any(own)}
    corrected = iter(statistics.holm([c and c.p for own in results.values() for c in own]))
    for kind, own in results.items():
        heads = (("n", "n", 0), ("ρ", "rho", 2), ("p, Holm", "p_holm", 3))
        columns += [
            Column(h, f"{kind}_{key}", n, f"{kind.title()} subjects") for h, key, n in heads
        ]
        for row, one in zip(rows, own, strict=True):
            row += [one and one.n, one and one.rho, _p(next(corrected))]
    note = (
        "The points of one subject are not independent, so the ρ of all points is not tested. "
        "Between subjects, each gives its medians; within, ρ is the mean of each subject’s own. "
        f"Brackets hold 95 % intervals. Either test needs {FEWEST} subjects."
    )
    return Table(name, caption, columns, rows, note)


def by_activity(study: Study, takes: Iterable[Take]) -> dict[str, dict[str, list[Take]]]:
    """Rest comes first."""
    takes = sorted(takes, key=lambda take: take.kind != "rest")
    activities = dict.fromkeys(take.activity for take in takes)
    return {one: study.by_group(t for t in takes if t.activity == one) for one in activities}


def flattened(nested: Mapping[str, Mapping[str, list[Take]]]) -> dict[Labels, list[Take]]:
    return {(one, other): takes for one, own in nested.items() for other, takes in own.items()}


def samples_of(groups: Mapping[str, Sequence[Take]], measure: str) -> dict[str, Sample]:
    return {group: own for group, takes in groups.items() if (own := sample(takes, measure))}


def _test_cells(found: Sequence[Test | None]) -> Iterator[list[Cell]]:
    for test, p_holm in zip(found, statistics.holm([t and t.p for t in found]), strict=True):
        yield [*test[:2], test.effect, P(test.p), _p(p_holm)] if test else [None] * 5


def _p(corrected: float | None) -> P | None:
    return None if corrected is None else P(corrected, decides=True)
