"""The outlet agent without its broker. test_live.py has it in a real trial."""

import json
import math
import time
import uuid

import pytest

from support.inlets import described, inlet_of, pull
from wearwatch.agents.outlet import Outlets
from wearwatch.streams.trial import TrialFile


@pytest.fixture
def agent(tmp_path):
    (tmp_path / "trial.toml").write_text(f'name = "{uuid.uuid4().hex[:8]}"')
    return Outlets(TrialFile(tmp_path / "trial.toml"))


def send(agent, *payloads):
    topic = agent.trial.topics.of("s01", "quality")
    agent.send([(topic, p if isinstance(p, bytes) else json.dumps(p).encode()) for p in payloads])


def second(t, grade="good", channel="a", electrodes=("A", "B")):
    leads = [{"channel": channel, "grade": grade, "score": None}]
    return {
        "t": t,
        "leads": leads,
        "electrodes": [{"electrode": e, "state": "off"} for e in electrodes],
    }


def test_each_second_goes_out_once_and_malformed_messages_are_skipped(agent):
    now = time.time()
    send(agent, second(now - 10))
    inlet = inlet_of(f"{agent.trial.name}-s01-quality")
    inlet.open_stream(60)
    junk = [b"", b"[1]", {"t": now, "leads": [], "electrodes": []}, second(now, "superb")]
    send(agent, *junk, second(now - 9, "poor"), second(now - 9), second(now - 4, "missing"))
    (poor, missing), stamps = pull(inlet, 2)
    assert stamps[1] - stamps[0] == pytest.approx(5)
    assert poor[1] == 0
    assert all(map(math.isnan, missing))


def test_a_second_device_and_edited_leads_get_streams_that_fit_them(agent):
    send(agent, second(1e9), second(1e9, channel="b"), second(1e9 + 1, electrodes=("X", "Y", "Z")))
    assert described(inlet_of(f"{agent.trial.name}-s01-states"), "label") == ["X", "Y", "Z"]
    assert described(inlet_of(f"{agent.trial.name}-s01-2-quality"), "label")[0] == "b_score"
