"""The columns of the windows' table."""

from .rows import Measure

MEASURES = (
    Measure("ksqi", "", "Qin 2019", "Kurtosis: 3 for plain noise, more for ECG.", (5, None)),
    Measure("psqi", "", "Qin 2019", "Share of 5–40 Hz power that lies in 5–15 Hz.", (0.5, 0.8)),
    Measure("rail_share", "", "wearwatch", "Share of the window on a rail."),
    Measure("flat_share", "", "wearwatch", "Share of the window that is a flat line."),
    Measure("missing_share", "", "wearwatch", "Share of the window with no samples."),
)
