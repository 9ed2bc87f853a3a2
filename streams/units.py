"""The ways that devices and files spell a unit."""

from ..quality.inputs import Unit

_SPELLINGS: dict[Unit, str] = {
    "V": "v volt volts",
    "mV": "mv millivolt millivolts",
    "uV": "uv µv μv microvolt microvolts",
    "counts": "count counts adu adc raw",
}
_UNITS: dict[str, Unit] = {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}


def parse_unit(text: str | None) -> Unit | None:
    """The unit that `text` names, if it is one that an ECG can have."""
    return _UNITS.get((text or "").strip().lower())
