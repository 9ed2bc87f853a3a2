import pytest

from support.recordings import opened, warned, write_csv
from wearwatch.quality.inputs import Chunk, Impedance
from wearwatch.streams.errors import UserError
from wearwatch.streams.files.impedance import read_impedance, split_pair

HEADER = "time_s,electrodes,freq_hz,ohm,phase_deg\n"
ROWS = "1.5,AH+AL,1,240000.5,-3\n1.5,AH+AL,1000,2500,-25.5\n0,NA,10,900,\n12,007,10,800,-1\n"
READINGS = [
    Impedance(t=0, electrodes=("NA",), freq_hz=(10,), ohm=(900,)),
    Impedance(
        t=1.5,
        electrodes=("AH", "AL"),
        freq_hz=(1, 1000),
        ohm=(240000.5, 2500),
        phase_deg=(-3, -25.5),
    ),
    Impedance(t=12, electrodes=("007",), freq_hz=(10,), ohm=(800,), phase_deg=(-1,)),
]


def read(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "z.csv").write_text(text, encoding=encoding)
    return read_impedance(path)


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        ROWS,
        (HEADER + ROWS).replace(",", ";").replace(".", ","),
        (HEADER + ROWS).replace(",", ";").replace("240000.5", "240.000,5").replace(".5", ",5"),
        (HEADER + ROWS).replace("240000.5", '"240,000.5"'),
        f"Pilot, day 1\n\nTime (s),Electrode,Frequency [Hz],|Z| (Ω),Phase (°)\n{ROWS}\n,,,,\n",
        f"time,electrodes,frequency,impedance,phase\ns,,Hz,ohm,deg\n{ROWS}",
        f"{HEADER}{ROWS}{HEADER}20,C,10,,\n",
    ],
)
def test_every_form_gives_the_same_readings(text, tmp_path):
    assert read(tmp_path, text, "utf-16") == READINGS


def test_other_units_are_converted(tmp_path):
    (reading,) = read(tmp_path, "time_min,electrode,freq_khz,kohm\n2,C,1,2.5\n")
    assert (reading.t, reading.freq_hz, reading.ohm) == (120, (1000,), (2500,))


def test_a_header_alone_is_no_readings(tmp_path):
    assert read(tmp_path, HEADER) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_s,electrodes,ohm\n0,C,5\n", "no column freq_hz"),
        (f"{HEADER}0,C,10,lots,1\n1,C,10,5,1\n2,C,10,5,1\n", "line 2: 'lots'"),
        (f"{HEADER}{ROWS}3,C,0,5,1\n", "line 6: .* positive"),
        (f"{HEADER}{ROWS}3,C,10,5,5,-1\n", "line 6: more cells"),
        ("time_s;electrodes;freq_hz;ohm\n0;C;10;240,500\n", "240,500 may be a decimal"),
    ],
)
def test_a_wrong_table_is_refused_with_the_place(text, cause, tmp_path):
    with pytest.raises(UserError, match=cause):
        read(tmp_path, text)


def test_a_name_may_end_in_a_plus():
    assert split_pair("ecg++ecg-") == ("ecg+", "ecg-")
    assert split_pair("ecg+") == ("ecg+",)


def test_readings_come_before_the_chunk_that_holds_them(tmp_path):
    read(tmp_path, HEADER + ROWS)
    items = list(opened(write_csv(tmp_path / "a.csv"), impedance=tmp_path / "z.csv").read())
    assert items[:3] == READINGS
    assert isinstance(items[3], Chunk)


def test_readings_on_another_clock_are_not_dropped_in_silence(tmp_path):
    read(tmp_path, f"{HEADER}1766200000,C,10,900,-1\n")
    recording = opened(write_csv(tmp_path / "a.csv"), impedance=tmp_path / "z.csv")
    assert warned(recording, "after the ECG has ended")


def test_names_in_a_western_code_page_are_read_and_others_are_not_garbled(tmp_path):
    assert read(tmp_path, f"{HEADER}0,Rücken,10,900,\n", "cp1252")[0].electrodes == ("Rücken",)
    with pytest.raises(UserError, match=r"line 2: .* save it as UTF-8"):
        read(tmp_path, f"{HEADER}0,спина,10,900,\n", "cp1251")
