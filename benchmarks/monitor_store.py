"""A store of many subjects and hours: one simulated hour is judged, and then copied by SQL."""

import time
from pathlib import Path

from tests.support.wear import LEADS_TOML, Tape, an_alert
from wearwatch.quality.inputs import Mark
from wearwatch.streams.simulator import Event, Scenario
from wearwatch.streams.store import Writer, spans
from wearwatch.streams.store.database import columns_of
from wearwatch.streams.store.tables import RESULT_TABLES
from wearwatch.streams.trial import Trial, load_trial

HOUR_S = 3600
_SHIFTED = ("t", "time_s", "since_s", "end_s")


def eventful_hour() -> Tape:
    """Far more trouble than a real hour has, since trouble is what costs time to draw."""
    events = (
        Event(kind="movement", start_s=400, duration_s=40, every_s=900, strength=3),
        Event(kind="dropout", start_s=1000, duration_s=4, every_s=1700),
        Event(kind="detached", electrode="AL", start_s=1500, duration_s=45),
        Event(kind="loosening", electrode="C", start_s=2300, duration_s=330, ramp_s=30),
    )
    return Tape.simulated(Scenario(seed=1, worn_s=HOUR_S, duration_s=HOUR_S, events=events))


def build(folder: Path, tape: Tape, subjects: int, hours: int, port: int) -> Trial:
    """Every table is as full as the wear would leave it. The wear ends about now."""
    ids = [f"s{n:02}" for n in range(1, subjects + 1)]
    folder.mkdir(parents=True, exist_ok=True)
    tables = "".join(f'[[subjects]]\nid = "{id_}"\n{LEADS_TOML}' for id_ in ids)
    (folder / "trial.toml").write_text(f'name = "ward"\nmonitor = {{ port = {port} }}\n{tables}')
    trial = load_trial(folder / "trial.toml")
    origin = float(int(time.time()) - hours * HOUR_S)
    with Writer(folder / "hour.sqlite", sync=False) as hour, hour.transaction():
        tape.write(hour, "hour", origin, 0, HOUR_S)
    with Writer(trial.store_path, sync=False) as writer:
        writer.db.execute("ATTACH ? AS hour", [str(folder / "hour.sqlite")])
        for n in range(hours):
            with writer.transaction():
                for stream, id_ in enumerate(ids, 1):
                    _copy_hour(writer, stream, id_, n * HOUR_S)
                    _add_events(writer, id_, origin + n * HOUR_S)
    return trial


def _copy_hour(writer: Writer, stream: int, subject: str, shift_s: int) -> None:
    def copy(table: str, conflict: str = "", **changed: str) -> None:
        columns = sorted(columns_of(writer.db, table))
        usual = {"id": "NULL", "stream": ":stream", "subject": ":subject"}
        usual |= {name: f"{name} + :shift" for name in ("digest", *_SHIFTED)}
        values = [(usual | changed).get(column, f'"{column}"') for column in columns]
        names = ", ".join(f'"{column}"' for column in columns)
        writer.db.execute(
            f"INSERT {conflict} INTO main.{table} ({names}) "
            f"SELECT {', '.join(values)} FROM hour.{table}",
            {"stream": stream, "subject": subject, "shift": shift_s},
        )

    ends = {
        name: f"{name} + :shift" for name in ("last_end", "received", "judged_end", "judged_at")
    }
    copy("streams", "OR REPLACE", id=":stream", **ends)
    copy("observations", body="json_set(body, '$.t', t + :shift)")
    for table in ("chunks", *(table.name for table in RESULT_TABLES)):
        copy(table)
    (start,) = writer.db.execute("SELECT origin + ? FROM hour.streams", [shift_s]).fetchone()
    spans.refresh(writer.db, stream, start, start + HOUR_S)


def _add_events(writer: Writer, subject: str, start: float) -> None:
    for at_s, length_s in ((1500, 45), (2400, 230)):
        t, id_ = start + at_s, f"{subject}-{start + at_s:.0f}"
        ended = {"version": 2, "state": "resolved", "change": "resolved", "resolved": t + length_s}
        writer.add_alert(an_alert(id_, subject, t))
        writer.add_alert(an_alert(id_, subject, t, **ended))
    writer.add_input(subject, Mark(t=start + 1545, kind="reattached", electrode="AL"), start)
