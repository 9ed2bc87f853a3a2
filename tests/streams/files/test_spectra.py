import numpy as np
import pytest

from support.data import data_path
from wearwatch.quality.impedance import fault
from wearwatch.streams.errors import UserError
from wearwatch.streams.files.spectra import read_spectra


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "sweep.csv"
    path.write_bytes(text.encode(encoding))
    return read_spectra(path)


@pytest.mark.parametrize(
    "text",
    [
        "freq_hz,ohm,phase_deg\n10,5000,-36.87\n2000,2500,-53.13\n",
        "\ufeffphase_deg;ohm;freq_hz\r\n-36,87;5000;10\r\n\r\n-53,13;2500;2000\r\n",
        "Day 1\n\nFrequency (kHz)\t|Z| (kΩ)\tPhase (rad)\n0.01\t5\t-0.6435\n2\t2.5\t-0.9273\n",
        "f,Z,theta\nHz,kohm,deg\n10,5,-36.87\n2000,2.5,-53.13\n",
        "freq/Hz,Re(Z)/Ohm,-Im(Z)/Ohm\n10,4000,3000\n2000,1500,2000\n",
        "Freq,Z' (Ω),Z'' (Ω)\n10,4000,-3000\n2000,1500,-2000\n",
        "Frequency [Hz],Impedance [MOhm],-Phase [°]\n10,0.005,36.87\n2000,0.0025,53.13\n",
        "10,4000,-3000\n2000,1500,-2000\n",
        "Day 1\n10,4000,-3000,\n2000,1500,-2000,\n",
        "freq_hz,ohm,phase_deg\n10,5000,−36.87\n2000,2500,−53.13\n",
        "10 5000 -36.87\n2000 2500 -53.13\n",
    ],
)
def test_one_sweep_written_in_many_ways(tmp_path, text):
    [sweep], warnings = read(tmp_path, text)
    expected = [(10, 2000), (5000, 2500), (-36.87, -53.13)]
    np.testing.assert_allclose([sweep.freq_hz, sweep.ohm, sweep.phase_deg], expected, rtol=1e-4)
    assert bool(warnings) == text.startswith(("10", "Day 1\n10"))


def test_a_new_sweep_begins_where_a_frequency_comes_round_again(tmp_path):
    sweeps, _ = read(tmp_path, "freq_hz,ohm\n1,9\n1,8\n10,7\n1,6\n10,5\n", "utf-16")
    assert [(s.freq_hz, s.phase_deg) for s in sweeps] == [((1, 1, 10), None), ((1, 10), None)]


def test_what_is_left_out_is_said(tmp_path):
    [sweep], warnings = read(tmp_path, "freq_hz,ohm,phase_deg\n1,900,-5\n10,NaN,\n100,700,\n")
    assert (sweep.ohm, sweep.phase_deg) == ((900, 700), None)
    assert "line 3" in warnings[0]
    assert "phase" in warnings[1]


def test_an_impedance_table_keeps_its_times_and_electrodes(tmp_path):
    sweeps, _ = read(tmp_path, "time_s,electrodes,freq_hz,ohm\n0,AH+AL,1,900\n60,C,1,800\n")
    assert [(s.t, s.electrodes) for s in sweeps] == [(0, ("AH", "AL")), (60, ("C",))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table"),
        ("time,ecg\n0,1\n1,2\n", "no column of frequency"),
        ("freq_hz,volts\n1,1\n2,2\n", "no column of impedance"),
        ("freq_hz,ohm\n1,900\n10,lots\n", "line 3: 'lots'"),
        ("freq_hz,ohm\n1,lots\n10,900\n100,800\n", "line 2: 'lots'"),
        ("freq_hz,ohm\n0,900\n10,800\n", "line 2: frequency and magnitude must be positive"),
        ("freq_hz,ohm\n1,900\n10,1e999\n", "line 3: a number is too large"),
        ("freq_hz,ohm\n1,900\n10,800\n100,7,5\n", "line 4: more cells"),
        ("freq_hz,ohm\n1,\n10,\n", "no impedance values"),
        ('freq_hz,ohm\n10,"9,500"\n"1,000",800\n', "line 2: '9,500' may have a thousands"),
        ("freq_hz;ohm\n10;950,5\n1.000;800,5\n", "line 3: '1.000' may have a thousands"),
        ("freq_mhz,ohm\n1,900\n10,800\n", "milli or mega"),
        ("1,900,-30\n10,800,-40\n", "does not name its columns"),
        ("EXPLAIN\nTAG\tCV\n", "no ZCURVE"),
    ],
)
def test_bad_input_gives_its_cause_and_a_remedy_in_one_line(tmp_path, text, cause):
    with pytest.raises(UserError, match=cause) as raised:
        read(tmp_path, text)
    assert "; " in str(raised.value)
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("number", "count", "expected"),
    [
        ("0009", 10, None),
        ("0096", 1, None),
        ("0423", 10, None),
        ("0022", 10, "open"),
        ("0042", 10, "short"),
        ("0052", 10, "short"),
    ],
)
def test_real_lcr_sweeps(number, count, expected):
    path = data_path(f"impedance/skin-textile-lcr6300/LIST{number}.CSV")
    sweeps, warnings = read_spectra(path)
    hz, ohm, deg = np.loadtxt(path, delimiter=",", skiprows=9, usecols=(0, 2, 3)).T
    read = np.hstack([[s.freq_hz, s.ohm, s.phase_deg] for s in sweeps])
    np.testing.assert_array_equal(read, [hz, ohm, deg])
    assert ([fault(sweep) for sweep in sweeps], warnings) == ([expected] * count, [])


def test_a_real_gamry_file_gives_its_impedance_table_alone():
    path = data_path("impedance/instruments/exampleDataGamry.DTA")
    [sweep], _ = read_spectra(path)
    table = np.loadtxt(path, skiprows=448, usecols=(2, 6, 7), encoding="cp1252")
    np.testing.assert_array_equal([sweep.freq_hz, sweep.ohm, sweep.phase_deg], table.T)


def test_a_real_export_of_real_and_imaginary_parts():
    path = data_path("impedance/instruments/exampleData.csv")
    [sweep], _ = read_spectra(path)
    _, real, imag = np.loadtxt(path, delimiter=",").T
    np.testing.assert_allclose(sweep.ohm, np.hypot(real, imag))
