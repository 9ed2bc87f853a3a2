"""The MQTT topics of a trial, and the names that may appear in them."""

import re
from dataclasses import dataclass

WHOLE_TRIAL = "_trial"
"""Stands in a subject's place for what concerns no subject. No subject can have this id."""

NAME_RULE = "up to 64 letters, digits, '-', '_' or '.', starting with a letter or digit"
_NAME = re.compile(r"[^\W_][\w.-]{0,63}")

DEVICE_KINDS = ("ecg", "impedance", "mounting")
INPUT_KINDS = (*DEVICE_KINDS, "marks")
RESULTS = "internal/results"
HEARTBEAT = "internal/heartbeat"
DELIVERY = "internal/delivery"
REFUSAL = "internal/refusal"
HANDOVER = "internal/handover"

PROCESS = "process"
"""The processing agent's name. Further ones are called `process-NAME`."""


def is_name(text: str) -> bool:
    """Whether a trial's name or a subject's id is safe in a topic and as a folder."""
    return _NAME.fullmatch(text) is not None


@dataclass(frozen=True)
class Topics:
    """`wearwatch/v1/<trial>/<subject>/<kind>`."""

    trial: str

    def of(self, subject: str, kind: str) -> str:
        """The topic; or, with `+` for the subject or a level of the kind, a filter."""
        return f"wearwatch/v1/{self.trial}/{subject}/{kind}"

    def parse(self, topic: str) -> tuple[str, str]:
        """The subject and the kind."""
        subject, _, kind = topic.removeprefix(f"wearwatch/v1/{self.trial}/").partition("/")
        return subject, kind
