"""The keys that describe the study for its report. All are optional."""

from .table import Table


class SubjectStudy(Table, frozen=True, kw_only=True):
    """Keys of a subject."""

    def check_study(self, leads: dict[str, tuple[str, str]]) -> None:
        """Raises `ValueError` if they contradict each other or the leads."""


class TrialStudy(Table, frozen=True, kw_only=True):
    """Keys of the whole trial."""
