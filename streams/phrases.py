"""Numbers as people read them. An unknown one is a dash."""

UNKNOWN = "–"


def number_text(value: float | None, unit: str, digits: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:z.{digits}f} {unit}".strip()


def span_text(seconds: float) -> str:
    """A length of time, as short as a glance needs."""
    if seconds < 90:
        return f"{max(0, seconds):.0f} s"
    if seconds < 5400:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 72 * 3600 else f"{seconds / 86400:.0f} days"


def ohm_text(ohm: float | None) -> str:
    """An impedance, to three digits."""
    if ohm is None:
        return UNKNOWN
    scale, prefix = (1e6, "M") if ohm >= 999_500 else (1e3, "k") if ohm >= 999.5 else (1, "")
    return f"{float(f'{ohm / scale:.3g}'):g} {prefix}Ω"
