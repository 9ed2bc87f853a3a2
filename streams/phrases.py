"""Numbers as people read them. An unknown one is a dash."""

UNKNOWN = "–"
_PREFIXES = {1e9: "G", 1e6: "M", 1e3: "k", 1: "", 1e-3: "m", 1e-6: "µ", 1e-9: "n", 1e-12: "p"}


def number_text(value: float | None, unit: str, digits: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:z.{digits}f} {unit}".strip()


def span_text(seconds: float) -> str:
    """A length of time, as short as a glance needs."""
    if seconds < 90:
        return f"{max(0, seconds):.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 72 * 3600 else f"{seconds / 86400:.0f} days"


def worn_text(seconds: float) -> str:
    """How far into a wear a moment lies."""
    hours, minutes = divmod(int(max(0, seconds) // 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def scaled_text(value: float | None, unit: str) -> str:
    """To three digits, with an SI prefix."""
    if value is None:
        return UNKNOWN
    scale = next((scale for scale in _PREFIXES if abs(value) >= 0.9995 * scale), 1)
    return f"{float(f'{value / scale:.3g}'):g} {_PREFIXES[scale]}{unit}"


def ohm_text(ohm: float | None) -> str:
    return scaled_text(ohm, "Ω")


def size_text(size_bytes: float | None) -> str:
    return scaled_text(size_bytes, "B")


def share_text(share: float | None) -> str:
    """In percent, rounded down, so that 100 % means all."""
    return UNKNOWN if share is None else f"{int(100 * share + 1e-9)} %"


def word_text(code: str) -> str:
    """A state, a grade or another code, such as `no_data`."""
    return code.replace("_", " ").capitalize()


def sentence_text(text: str) -> str:
    """An error's line, for a page."""
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
