import numpy as np
import pytest
import scipy.signal
from c_programs import compiled, filters

import fracsym as fs
from fracsym.export import to_c

DT = 1e-3


def oustaloup(text, n=11):
    return fs.discretize(fs.approximate(text, band=(1e-3, 1e3), n=n), DT)


def truncated(text, n):
    return fs.discretize(text, DT, "euler", expansion="maclaurin", n=n, split=True)


MODELS = {
    "pi": lambda: oustaloup("2 + 3/s^0.5"),
    "pid": lambda: oustaloup("2 + 3/s^0.7 + 0.5 s^0.8", n=6),
    "euler": lambda: fs.discretize("1 + 0.1/s + s", DT, "euler"),
    "integrators": lambda: fs.discretize("1/s^3", DT),
    "repeated": lambda: fs.discretize("1/(s + 1)^14", DT),  # its gain, 6e-47, is no float
    "resonant": lambda: fs.discretize("1/(s^2 + 0.1 s + 1)^2", DT),
    "ringing": lambda: fs.dtf([1, 0.5], [1, 0.9999], DT),
    "fir": lambda: truncated("1 + 1/s^0.5", 300),
    "mixed": lambda: truncated("1 + 1/s^1.5 + s^0.5", 20),
    "gap": lambda: fs.dtf("1 + 1/z^5", "1 - 0.5/z^2", DT),
    "late": lambda: fs.discretize("exp(-0.05 s) (1 + 1/s)", DT),
    "delay": lambda: fs.dtf("z^-7", 1, DT),
    "smith": lambda: fs.discretize("(1 + 100/s)/(1 + 100 (1 - exp(-0.03 s))/s)", DT),
    "lagging": lambda: fs.discretize("(1 + 10/s)/(1 + s/100)^4", DT),
    "gain": lambda: fs.dtf([-2.5], [1], DT),
    "zero": lambda: fs.dtf([0], [1], DT),
}
LIMITED = "pi", "pid", "euler", "fir", "mixed", "late", "smith", "lagging", "gain"
LAG = fs.dtf([1], [1, -0.5], DT)


@pytest.fixture(scope="module")
def models():
    return {name: build() for name, build in MODELS.items()}


@pytest.fixture(scope="module")
def programs(models, tmp_path_factory):
    sources = {
        f"{name}_{dtype}": to_c(model, f"{name}_{dtype}", dtype)
        for name, model in models.items()
        for dtype in ("float", "double")
    }
    sources |= {name: to_c(models[name], name, limits=(-1, 2)) for name in LIMITED}
    return filters(tmp_path_factory.mktemp("filters"), sources, "-Wconversion")


@pytest.mark.parametrize("name", MODELS)
def test_both_types_follow_filter_over_a_long_run(models, programs, name):
    noise = np.random.default_rng(0).normal(size=10**5 if name != "fir" else 2000)
    for x in (np.ones(noise.size), 0.37 + 0.01 * noise, noise):
        exact = fs.Filter(models[name]).process(x)
        for dtype, tolerance in (("float", 3e-5), ("double", 1e-12)):
            error = abs(programs[f"{name}_{dtype}"](x) - exact).max()
            assert error <= tolerance * abs(exact).max()


def test_double_agrees_with_scipy(programs):
    x = np.sin(np.arange(200.0))
    expected = scipy.signal.lfilter([1, 0, 0, 0, 0, 1], [1, 0, -0.5], x)
    np.testing.assert_allclose(programs["gap_double"](x), expected, atol=1e-14)


def test_fast_math_keeps_a_slow_pole_moving(models, tmp_path):
    sources = {"pi": to_c(models["pi"], "pi", "float")}
    # Not -ffast-math itself, whose start-up code would flush subnormals in this whole process.
    flags = "-O2 -fassociative-math -fno-signed-zeros -fno-trapping-math -ffp-contract=fast"
    x = np.full(10**6, 0.3)
    exact = fs.Filter(models["pi"]).process(x)
    assert (
        abs(filters(tmp_path, sources, *flags.split())["pi"](x) - exact).max() < 1e-6 * exact.max()
    )


@pytest.mark.parametrize("name", LIMITED)
def test_limits_act_as_in_the_simulated_loop(models, programs, name):
    error = np.repeat([0.1, 3, -0.2, -4, 0.05], 200) + 1e-3 * np.sin(np.arange(1000))
    run = fs.simulate.sampled_loop(models[name], 0, 0.999, reference=error, limits=(-1, 2))
    output = programs[name](error)
    assert (output.min(), output.max()) == (-1, 2)
    np.testing.assert_allclose(output, run.control, atol=1e-9)


def test_anti_windup_lets_go_as_soon_as_the_error_turns(tmp_path):
    pi = fs.discretize("0.5 + 20/s", DT)
    sources = {
        "eased": to_c(pi, "eased", "float", limits=(None, 0.1)),
        "wound": to_c(pi, "wound", "float", limits=(-np.inf, 0.1), anti_windup=False),
    }
    error = np.repeat([1, -0.05], 1000)
    eased, wound = (run(error) for run in filters(tmp_path, sources).values())
    assert 0.1 - 1e-8 < wound.min() == wound.max() == eased[999] <= 0.1  # float(0.1) is above 0.1
    assert eased[1000] == pytest.approx(0.1 - 0.05 * (0.5 + 10 * DT), rel=1e-5)


def test_header_declares_what_the_source_defines(tmp_path):
    header = to_c(LAG, "lag", header=True)
    assert to_c(LAG, "lag").startswith(header)
    use = "double first(void) { lag_state s; lag_init(&s); return lag_step(&s, 1); }"
    assert compiled(tmp_path, header + use + to_c(LAG, "lag")).first


def test_an_undamped_resonance_warns_in_float_only():
    resonant = fs.discretize("s/(s^2 + 1000^2)", DT)
    with pytest.warns(fs.AccuracyWarning, match='dtype="double"'):
        to_c(resonant, "resonant", np.float32)
    assert "double resonant_step" in to_c(resonant, "resonant")


@pytest.mark.parametrize(
    "name", ["", "1a", "a b", "a;b", "a\n", "*/", "é", "_a", "int", "a" * 49, 3]
)
@pytest.mark.parametrize("export", [to_c, fs.export.to_cmsis])
def test_bad_names(export, name):
    with pytest.raises(fs.InputError, match="name"):
        export(LAG, name)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("1/s", {}, "discretize"),
        ([LAG], {}, "list"),
        (fs.dtf(["K"], [1], 1), {}, "symbols K"),
        (fs.dtf([1], [1], "T"), {}, "sampling period"),
        (fs.dtf("z", 1, 1), {}, "causal"),
        (fs.dtf([1j], [1], 1), {}, "real"),
        (LAG, {"dtype": "half"}, "dtype"),
        (LAG, {"anti_windup": "clamp"}, "True or False"),
        (LAG, {"limits": 3}, "pair"),
        (LAG, {"limits": np.array(3)}, "pair"),
        (LAG, {"limits": ([1], 2)}, "finite real"),
        (LAG, {"limits": (2, 1)}, "low < high"),
        (LAG, {"limits": (np.nan, 1)}, "finite real"),
        (LAG, {"limits": ("0", "1")}, "finite real"),
        (LAG * 1e60, {"dtype": "float"}, "range of a float"),
        (LAG * 1e-60, {"dtype": "float"}, "range of a float"),
    ],
)
def test_bad_input(model, options, message):
    with pytest.raises(fs.FracsymError, match=message):
        to_c(model, "name", **options)
