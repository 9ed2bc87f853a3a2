import os

import pytest

from support.inputs import SUBJECT
from wearwatch.streams.errors import UserError
from wearwatch.streams.trial import TrialFile, load_trial

HEAD = 'name = "pilot"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "trial.toml").write_text(text, encoding)
        return load_trial(tmp_path / "trial.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_smallest_trial_file(load, tmp_path, encoding):
    trial = load(f"# Jyväskylä\n{HEAD}{SUBJECT}".replace("\n", "\r\n"), encoding)
    assert trial.store_path.is_relative_to(tmp_path / "data")
    assert trial.settings("s01").montage(["ch1", "ch2"]).electrodes == ("C", "AH", "AL")
    assert str(trial.endpoint()) == "mqtt://127.0.0.1:1883"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = pilot", "not valid TOML.*line 1"),
        ("", "add the key `name`"),
        ('name = "my trial"', "cannot be part of a topic"),
        (HEAD + "brokr = {}", "unknown key 'brokr'; did you mean 'broker'"),
        (HEAD + 'file = "x"', "unknown key 'file'"),
        (HEAD + 'broker = { port = "1883" }', "broker.port: expected a whole number"),
        (HEAD + "monitor = { port = 99999 }", "monitor.port: .*65535"),
        (HEAD + 'timezone = "Mars/Base"', "no timezone"),
        (HEAD + "alerts = { off_s = -1 }" + SUBJECT, "toml: alerts.off_s"),
        (HEAD + SUBJECT.replace("noise_lead", "noise_led"), "did you mean 'noise_lead'"),
        (HEAD + SUBJECT.replace('"mqtt"', '"mqt"'), "no kind 'mqt'; did you mean 'mqtt'"),
        (HEAD + SUBJECT.replace('"mqtt"', '"lsl"'), "name or source_id"),
        (HEAD + SUBJECT.replace('"mqtt"', '"lsl", nme = "x"'), "did you mean 'name'"),
        (HEAD + SUBJECT.replace('"mqtt"', '"simulator", material = "stel"'), "mean 'steel'"),
        (HEAD + SUBJECT.replace('= "ch2"', '= "ch3"'), "noise lead 'ch3' is not among"),
        (HEAD + SUBJECT.replace('["C", "AH"]', '["C"]'), "leads.*length 2"),
        (HEAD + SUBJECT.replace('["C", "AH"]', '["C", "C"]'), "two different electrodes"),
        (HEAD + SUBJECT.replace("s01", "../s01"), "cannot be part of a topic"),
        (HEAD + SUBJECT + SUBJECT, "2 subjects have the id 's01'"),
        (HEAD + SUBJECT + "start = 2027-01-02T00:00:00\nend = 2027-01-01T00:00:00", "ends before"),
    ],
)
def test_a_mistake_gets_one_line_with_its_cause(load, text, message):
    with pytest.raises(UserError, match=message) as raised:
        load(text)
    assert "\n" not in str(raised.value)


def test_a_subject_inherits_the_limits_that_it_does_not_set(load):
    trial = load(
        HEAD + "alerts = { off_s = 3, no_data_s = 40 }" + SUBJECT + "alerts = { off_s = 5 }"
    )
    own, stranger = trial.settings("s01").alerts, trial.settings("s99").alerts
    assert (own.off_s, own.no_data_s, stranger.off_s) == (5, 40, 3)


def test_a_wear_across_a_change_of_daylight_saving_has_its_true_length(load):
    wear = "start = 2027-03-27T09:00:00\nend = 2027-03-29T09:00:00"
    plan = load(HEAD + 'timezone = "Europe/Helsinki"' + SUBJECT + wear).settings("s01").schedule
    assert plan.end - plan.start == 47 * 3600


def test_a_secret_comes_from_the_environment_and_is_never_shown(load, monkeypatch):
    trial = load(HEAD + 'broker = { url = "mqtt://lab@localhost", password = "env:LAB_PASSWORD" }')
    with pytest.raises(UserError, match="LAB_PASSWORD is not set"):
        trial.endpoint()
    monkeypatch.setenv("LAB_PASSWORD", "hunter2")
    endpoint = trial.endpoint()
    assert (endpoint.username, endpoint.password) == ("lab", "hunter2")
    assert "hunter2" not in f"{endpoint} {endpoint!r} {trial!r}"


def test_a_bad_edit_of_a_running_trial_changes_nothing(load, tmp_path):
    load(HEAD)
    file = TrialFile(tmp_path / "trial.toml")
    for n, (text, subjects, problem) in enumerate(
        [
            (HEAD + "subjcts = []", 0, "subjcts"),
            ('name = "other"' + SUBJECT, 1, "again to change `name`"),
            (HEAD + SUBJECT, 1, None),
        ]
    ):
        (tmp_path / "trial.toml").write_text(text)
        os.utime(tmp_path / "trial.toml", (n, n))
        file.refresh()
        assert (file.trial.name, len(file.trial.subjects)) == ("pilot", subjects)
        assert problem in file.problem if problem else file.problem is None
