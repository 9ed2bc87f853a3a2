"""The ways that devices and files spell a unit."""

import re

from ..quality.inputs import Unit

MILLIVOLTS: dict[Unit, float] = {"V": 1e3, "mV": 1.0, "uV": 1e-3}
"""How many mV one of each unit is."""

_SPELLINGS: dict[Unit, str] = {
    "V": "v volt volts",
    "mV": "mv mvolt mvolts millivolt millivolts milivolt milivolts",
    # The last two are a µ in UTF-8 that was read as a Windows code page, and in a DOS one.
    "uV": "uv µv μv uvolt uvolts µvolt µvolts microv microvolt microvolts âµv æv",
    "counts": "count counts adu adc raw lsb a.u. au",
}
_UNITS: dict[str, Unit] = {
    word: unit for unit, words in _SPELLINGS.items() for word in words.split()
}
_TIME_SPELLINGS = {
    3600.0: "h hr hrs hours",
    60.0: "min mins minutes",
    1.0: "s sec secs second seconds",
    1e-3: "ms msec millis millisecond milliseconds",
    1e-6: "us µs μs usec micros microsecond microseconds",
    1e-9: "ns nsec nanos nanosecond nanoseconds",
}
_SECONDS = {word: scale for scale, words in _TIME_SPELLINGS.items() for word in words.split()}
_OTHER_QUANTITY = re.compile(
    r"m?g|n|%|bpm|dps|k?hz|[km]?(ohms?|ω)|k?pa|mmhg|cmh2o|m?l|db|rad|deg.*|°.*|celsius"
    r"|[uµμ]s|(micro)?(siemens?|mho)|bool(ean)?|(m|l|ml|rad)/.+"
)


def parse_unit(text: str | None) -> Unit | None:
    """The unit that `text` names, if it is one that an ECG can have."""
    return _UNITS.get(_bare(text))


def parse_time_unit(text: str | None) -> float | None:
    """The seconds in the unit of time that `text` names."""
    return _SECONDS.get(_bare(text))


def is_other_quantity(text: str | None) -> bool:
    """Whether `text` is the unit of something that is no voltage, such as a flow or a time."""
    return _bare(text) in _SECONDS or _OTHER_QUANTITY.fullmatch(_bare(text)) is not None


def _bare(text: str | None) -> str:
    return "".join((text or "").split()).strip("[]()'").lower()
