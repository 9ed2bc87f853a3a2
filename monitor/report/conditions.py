"""What each electrode and each lead was, from all that the trial file says of it."""

from collections.abc import Iterable

from msgspec.structs import replace

from ...quality.montage import Montage
from ...streams.sources import SimulatorSource
from ...streams.trial import Subject, Trial
from ...streams.trial.study import Conditions

_KEYS = Conditions.__struct_fields__


def merged(*layers: Conditions | None) -> Conditions:
    """A later layer holds over an earlier one."""
    values = ((key, getattr(layer, key)) for layer in layers if layer for key in _KEYS)
    return Conditions(**{key: value for key, value in values if value is not None})


def electrodes_of(montage: Montage, lead: int) -> list[str]:
    return [name for name, w in zip(montage.electrodes, montage.weights[lead], strict=True) if w]


def set_of(montage: Montage, lead: int) -> set[str]:
    """The electrodes of a lead and of its noise lead."""
    noise = montage.noise_lead_of(lead)
    return {
        *electrodes_of(montage, lead),
        *([] if noise is None else electrodes_of(montage, noise)),
    }


def of_electrode(
    trial: Trial, subject: Subject, montage: Montage, name: str, *now: Conditions | None
) -> Conditions:
    """`now` holds the recording and the phase. Those say nothing of the reference lead."""
    sets = [group for group in subject.electrodes if name in group.names]
    if subject.reference_lead in montage.channels:
        reference = montage.channels.index(subject.reference_lead)
        if name in electrodes_of(montage, reference):
            gel = Conditions(material=trial.reference_material, site=subject.site)
            return merged(gel, Conditions(skin=merged(subject, *now).skin), *sets)
    simulated = (s.material for s in subject.all_sources if isinstance(s, SimulatorSource))
    material = next(simulated, "").replace("_", " ") or None
    return merged(Conditions(material=material), subject, *sets, *now)


def of_lead(
    trial: Trial, subject: Subject, montage: Montage, lead: int, *now: Conditions | None
) -> Conditions:
    """Where its electrodes differ, the one that it shares with its noise lead is under test."""
    noise = montage.noise_lead_of(lead)
    shared = [] if noise is None else electrodes_of(montage, noise)
    described = {name for group in subject.electrodes for name in group.names}
    names = electrodes_of(montage, lead)
    each = {name: of_electrode(trial, subject, montage, name, *now) for name in names}
    by_weight = sorted(names, key=lambda name: (name in shared, name in described))
    return replace(
        merged(*(each[name] for name in by_weight)),
        material=_joined(" + ", (one.material for one in each.values())),
        site=_joined("–", (one.site for one in each.values())),
    )


def _joined(joint: str, words: Iterable[str | None]) -> str | None:
    return joint.join(sorted(set(filter(None, words)))) or None
