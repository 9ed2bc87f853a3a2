"""The limits that a researcher may set."""

from typing import Annotated

from msgspec import Meta, Struct


class ContactLimits(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """An electrode's SNR is that of a lead made of two such electrodes."""

    noise_rise_db: Annotated[float, Meta(ge=6, le=40)] = 10.0
    """A rise in noise that is movement while it passes, and decay once it lasts."""
    ample_snr_db: Annotated[float, Meta(ge=15, le=60)] = 30.0
    """Above this SNR, a rise in noise does no harm and is ignored."""
    min_snr_db: Annotated[float, Meta(ge=0, le=40)] = 12.0
    """Below this SNR, an electrode is not stable, whatever its baseline."""
    lasting_s: Annotated[float, Meta(ge=30, le=3600)] = 180.0
    """How long noise must last to be decay and not movement."""
    impedance_rise: Annotated[float, Meta(ge=1.5, le=1000)] = 4.0
    """The multiple of its settled impedance at which an electrode is degraded."""
    max_impedance_ohm: Annotated[float, Meta(gt=0, le=1e12)] | None = None
    """An absolute limit at 10 Hz. There is no default, since materials differ a hundredfold."""
