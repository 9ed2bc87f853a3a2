from contextlib import ExitStack

import pytest

from support.inputs import SUBJECT
from support.live import LiveTrial
from support.mosquitto import mosquitto


@pytest.fixture(params=["nats", "mosquitto"])
def any_trial(request, tmp_path):
    """A running trial of one MQTT subject, on each kind of broker."""
    with ExitStack() as stack:
        if request.param == "nats":
            trial = LiveTrial(tmp_path, SUBJECT)
        else:
            broker = stack.enter_context(mosquitto(tmp_path))
            trial = LiveTrial(tmp_path, SUBJECT, broker=f'url = "mqtt://127.0.0.1:{broker.port}"')
            trial.port, trial.mosquitto = broker.port, broker
        yield stack.enter_context(trial)
