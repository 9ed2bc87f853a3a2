"""What the window stage gives out."""

from typing import NamedTuple

WINDOW_S = 15


class Measure(NamedTuple):
    """One column of the windows' table."""

    name: str
    unit: str
    """Empty for a pure number."""
    source: str
    explanation: str
    good: tuple[float | None, float | None] | None = None
    """The lowest and highest value counted as good, if there is a limit. None is an open end."""
    unsigned: bool = False
    """Whether `good` applies to the value's size, whatever its sign."""

    def is_good(self, value: float | None) -> bool | None:
        """Whether `value` is in the good range. None if there is no value or no range."""
        if value is None or self.good is None:
            return None
        low, high = self.good
        value = abs(value) if self.unsigned else value
        return (low is None or value >= low) and (high is None or value <= high)


class Window(NamedTuple):
    """One lead in the 15 s from `time_s`."""

    channel: str
    time_s: int
    values: tuple[float | None, ...]
    """In the order of `MEASURES`. None is a value that is unknown."""
    note: str | None
    """Why values are empty."""
