import pickle

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import fracsym as fs

HERTZ = np.array([0.5, 8, 1250])
Z = np.array([30.25 - 4.5j, 12.5 - 7.75j, 2 + 0.125j])
ROWS = "0.5,30.25,-4.5\n8,12.5,-7.75\n1250,2,0.125\n"
CLEAN = "Frequency (Hz),Re (Ω),Im (Ω)\n" + ROWS


def rows(form, falling=False):
    pairs = list(zip(HERTZ.tolist(), Z.tolist(), strict=True))[:: -1 if falling else 1]
    return "".join(
        form.format(
            f=f, w=2 * np.pi * f, re=z.real, im=z.imag, neg=-z.imag, mag=abs(z), z=z, k=f / 1000,
            db=20 * np.log10(abs(z)), deg=np.angle(z, True), rad=np.angle(z), kre=z.real / 1000,
        )
        + "\n"
        for f, z in pairs
    )  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return fs.io.read_frequency_data(path, **options)

    return run


def check(data):
    np.testing.assert_allclose(data.omega, 2 * np.pi * HERTZ, rtol=1e-14)
    np.testing.assert_allclose(data.response, Z, rtol=1e-13)


FILES = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("f [Hz];|Z|;Phase [°]\n" + rows("{f};{mag};{deg}")).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted commas": "f/Hz,Re,Im\n" + rows('"{f}","{re}","{im}"').replace(".", ","),
    "thousands": "f/Hz;Re;Im\n0,5;30,25;-4,5\n8;12,5;−7,75\n1.250,0;2;0,125\n",
    "titles": "sep=,\nCell 7,,\nDate,2024-01-05,\nPoints,3,\n,,\n" + CLEAN + ",,\n\n",
    "units row": "FREQ,ZREAL,ZIMAG\nHZ,OHM,OHM\n\n" + ROWS.replace("\n", "\n\n"),
    "units of one": "f,gain,phase\nHz,1,deg\n" + rows("{f},{mag},{deg}"),
    "wrapped heading": '"Frequency\n(Hz)",Real,Imaginary\n' + ROWS,
    "comments": "# made by a script\n# omega re im\n" + rows("{w} {re} {im} \n# 1 2 3"),
    "aligned": "  Freq (kHz)   Z' (kOhm)   -Z'' (Ohm)\n" + rows("{k:12} {kre:12} {neg:12}"),
    "spaced names": "Freq Hz  Real part  Imag part\n" + rows("{f}\t {re} {im}"),
    "padded tabs": "Freq (Hz)\tRe\tIm\n" + rows("{f}\t\t{re}\t{im}"),
    "any order": "Phase (rad),note,Gain (dB),ω\n" + rows("{rad},ok,{db},{w}", falling=True),
    "only units": "Hz,dB,deg\n" + rows("{f},{db},{deg}"),
    "headings in words": "Omega [rad/s]\tMagnitude [D B]\tPhaseDeg\n" + rows("{w}\t{db}\t{deg}"),
    "index": ",freq_hz,z_real,z_imag\n" + rows("7,{f},{re},{im}"),
    "complex": "w,H\n" + rows("{w},{z}"),
    "fortran": "f(Hz) Re Im\n" + rows("{f:.6E} {re:.6E} {im:.6E}").replace("E", "D"),
    "repeated header": CLEAN.replace("\n8,", "\nFrequency (Hz),Re (Ω),Im (Ω)\n8,"),
    "stray quotes": "f/Hz,Re,Im,note\n" + rows('{f},{re},{im},"as above'),
    "gamry": "EXPLAIN\nVAC\tQUANT\t1.0E+001\tAC\nOCVCURVE\tTABLE\t9\n\tPt\tT\tVf\n\t#\ts\tV\n"
    + "\t0\t0.25\t-0.3\n" * 9
    + "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tZphz\n\t#\ts\tHz\tohm\tohm\t°\n"
    + rows("\t0\t1\t{f}\t{re}\t{im}\t{deg}", falling=True),
    "biologic": "EC-Lab ASCII FILE\nNb header lines : 9\nNa      1\npw      0.10\nNd     9\n\n"
    "freq/Hz\tRe(Y)/Ohm-1\tIm(Y)/Ohm-1\tRe(Z)/Ohm\t-Im(Z)/Ohm\tcycle number\t\n"
    + rows("{f}\t1\t2\t{re}\t{neg}\t1", falling=True),
    "zplot": "ZPLOT2 ASCII\n  Data Points:  3\n  Freq(Hz)\tAmpl\tZ'(a)\tZ''(b)\nEnd Comments\n"
    + rows("{f}\t0.01\t{re}\t{im}"),
    "autolab": '"Z60W"\n""\n0,2,0,1,0.1,10\n3\n"  Freq (Hz)  Ampl  Z\'(a)  Z\'\'(b)"\n'
    + rows("{f},0,{re},{im}"),
    "ch instruments": "High Frequency (Hz) = 2e+6\n\nFreq/Hz, Z'/ohm, Z\"/ohm, Z/ohm, Phase/deg\n\n"
    + rows("{f}, {re}, {im}, {mag:.3}, {deg:.2}"),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_same_spectrum(read, name):
    check(read(FILES[name]))


HZ = {"frequency_unit": "hz"}
OPEN = [
    (ROWS, 'no header.*frequency_unit="hz"', HZ),
    ("Run 5 of 7\n" + ROWS.replace(",", " "), "no header", HZ),
    ("freq,re,im\n" + ROWS, "'freq' states no unit.*frequency_unit=", HZ),
    ("F (MHZ),RE,IM\n" + rows("{f}e3,{re},{im}"), "milli or mega", {"frequency_unit": "mHz"}),
    ("Hz,mag,phase\n" + rows("{f},{mag},{deg}"), "phase_unit=", {"phase_unit": "degrees"}),
    ("a,b,c\n" + ROWS, "'a', 'b', 'c'.*columns=", {"columns": ["a", "b", "c"], **HZ}),
    ("a,b,c\n" + ROWS, "columns=", {"columns": {"f/Hz": "A", "real": 1, "imag": -1}}),
    (rows("{deg},0,{w},{db}"), "4 columns.*columns=", {"columns": ["deg", None, "omega", "db"]}),
    (rows("{f},{re},{neg}"), "no header", {"columns": "frequency,real,-imag", **HZ}),
    (rows("{f},{db},{deg}"), "no header", {"magnitude_unit": "dB", "phase_unit": "deg", **HZ}),
    ("Hz,Re,Re,Im\n" + rows("{f},0,{re},{im}"), "may be the real", {"columns": {"real": 2}}),
    (
        "f (10^3 Hz),Re,Im\n" + rows("{k},{re},{im}"),
        "no frequency",
        {"columns": [0, 1, 2], "frequency_unit": "kHz"},
    ),
    ("Hz\tRe\tIm\n" + ROWS.replace(",", "\t").replace("1250", "1,250"), "line 4", {"decimal": "."}),
]


@pytest.mark.parametrize(("content", "message", "options"), OPEN)
def test_what_is_open_is_refused_and_then_settled(read, content, message, options):
    with pytest.raises(fs.InputError, match=message):
        read(content)
    check(read(content, **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("12.5", "12.x"), r"line 3, 'Re \(Ω\)': '12.x' is not a number"),
        (CLEAN.replace("0.5,", "oops,"), "line 2.*'oops'"),
        (CLEAN.replace("0.5,30.25,-4.5", "#N/A,#N/A,#N/A"), "line 2.*'#N/A'"),
        (CLEAN.replace("1250,2,0.125", "nan,nan,nan"), "line 4.*'nan'"),
        (CLEAN.replace("12.5", ""), "line 3.*empty"),
        (CLEAN.replace("12.5", "1_2"), "line 3"),
        (CLEAN.replace("12.5", "1e999"), "line 3.*too large"),
        (CLEAN.replace("12.5", "12,5"), "line 3 has 4 cells"),
        (CLEAN.replace(",0.125", ""), "line 4 has 2 cells"),
        (CLEAN.replace("\n8,", "\nsecond sweep\n8,"), "line 3: 'second sweep'"),
        (CLEAN.replace("\n8,", "\n-8,"), "line 3: the frequency is negative"),
        ("oops,30.25,-4.5\n" + ROWS, "line 1.*'oops'"),
        ("0.1,x,y\n" + ROWS, "line 1.*'x'"),
        ("f (kHz),re,im\n" + ROWS, "contradicts"),
        ("Hz\tre\tim\n1,250\t2\t3\n", "decimal comma or a thousands comma"),
        ("Hz,gain,deg\n1,-3,-45\n", 'line 2.*magnitude_unit="db"'),
        (rows("{im},{re},{f}"), "negative.*columns="),
        ("", "empty"),
        ("f,re,im\n", "no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\x08\x06", "not text"),
        (b"\xd0\xcf\x11\xe0" + bytes(200), "old or encrypted Excel"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"MATLAB 7.3".ljust(124) + b"\0\2IM", "-v7"),
    ],
)
def test_faults_are_named_with_their_line(read, content, message):
    with pytest.raises(fs.InputError, match="data.txt: .*" + message):
        read(content, **HZ)


def test_text_after_the_table_is_not_passed_over_in_silence(read):
    with pytest.warns(UserWarning, match="line 5"):
        check(read(CLEAN + "EXPERIMENTABORTED,TOGGLE,T\n"))


def test_a_workbook_with_notes_and_two_spectra(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["area", 2.5])
    sheet = book.create_sheet("Cell")
    for row in (["Title"], [], [None, "-Im(Z)", "Re(Z)", "f"], [None, "Ω", "Ω", "Hz"]):
        sheet.append(row)
    for f, z in zip(HERTZ, Z, strict=True):
        sheet.append([None, -z.imag, str(z.real), f])
    book.save(path)
    check(pickle.loads(pickle.dumps(fs.io.read_frequency_data(path))))
    book.copy_worksheet(sheet)["C6"] = "#REF!"
    book.save(path)
    check(fs.io.read_frequency_data(path, sheet="cell"))
    for options, message in (({}, 'several tables.*sheet="Cell"'), ({"sheet": 2}, "row 6")):
        with pytest.raises(fs.InputError, match=message):
            fs.io.read_frequency_data(path, **options)


@pytest.mark.parametrize(
    ("variables", "options", "saving"),
    [
        ({"w": 2 * np.pi * HERTZ, "G": Z, "note": "text", "dt": 0.1}, {}, {"do_compression": True}),
        ({"eis": {"f": HERTZ[:, None], "Zre": Z.real, "Zim": Z.imag}}, HZ, {}),
        ({"data": np.c_[HERTZ, Z.real, Z.imag]}, HZ, {}),
        ({"freq_hz": HERTZ, "Z": Z}, {}, {"format": "4"}),
    ],
)
def test_matlab_files(tmp_path, variables, options, saving):
    savemat(tmp_path / "data.mat", variables, **saving)
    check(fs.io.read_frequency_data(tmp_path / "data.mat", **options))


@pytest.mark.parametrize("path", ["missing.csv", ".", "nul\0", 0, None])
def test_what_is_no_file(path):
    with pytest.raises(fs.InputError, match=r"cannot read|name of a file"):
        fs.io.read_frequency_data(path)
