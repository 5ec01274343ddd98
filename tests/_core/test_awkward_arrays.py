"""Every entry point of the kernel, in every variant. .ci/sanitize runs these under sanitizers."""

from functools import cache

import numpy as np
import pytest

import fracsym as fs
from fracsym._core import kernel
from fracsym.numerics.calls import without_accuracy_warnings

pytestmark = pytest.mark.usefixtures("variant")

LENGTHS = 0, 1, 2, 7, 33, 255, 257, 1031
SPECIAL = np.nan, np.inf, -np.inf, 5e-324, -1e-310, -0.0, 1.7e308


def unaligned(x):
    moved = np.frombuffer(bytearray(x.nbytes + 1), x.dtype, x.size, offset=1)
    moved[:] = x
    return moved


def read_only(x):
    return np.frombuffer(x.tobytes(), x.dtype)


def in_records(x):
    records = np.zeros(x.size, [("value", x.dtype), ("flag", "i4")])
    records["value"] = x
    return records["value"]


LAYOUTS = (
    unaligned,
    read_only,
    in_records,
    lambda x: x.astype(x.dtype.newbyteorder()),
    lambda x: np.repeat(x, 2)[::2],
    lambda x: np.repeat(x, 3)[::3],
    lambda x: x[::-1].copy()[::-1],
)


def streamed(stream):
    def call(x):
        stream.reset()
        head = [stream.process(sample) for sample in x[:2].tolist()]
        return np.concatenate((head, stream.process(x[2:40]), stream.process(x[40:])))

    return call


def taps(count):
    return fs.dtf(np.cos(np.arange(count)), 1, 1)


MAKERS = {
    "gl_filter": lambda: lambda x: fs.gl_filter(x, 0.5),
    "gl_filter with sums": lambda: lambda x: fs.gl_filter(x, -2.3),
    "GLFilter": lambda: streamed(fs.GLFilter(1.5)),
    "recursive": lambda: streamed(fs.Filter(fs.dtf([0, 0, 1, 0.5], [1, -0.9, 0.5, -0.2], 1))),
    "repeated poles": lambda: streamed(fs.Filter(fs.dtf([1], [1, -1.5, 0.75, -0.125], 1))),
    "short taps": lambda: streamed(fs.Filter(taps(13))),
    "long taps": lambda: streamed(fs.Filter(taps(401))),
    "mittag_leffler": lambda: lambda x: fs.mittag_leffler(x, 0.8, 0.8),
    "three parameters": lambda: lambda x: fs.mittag_leffler(x, 1.5, 1, 2),
    "varying order": lambda: lambda x: fs.mittag_leffler(x, 0.6 + np.arange(x.size) % 3),
    "compile": lambda: fs.compile("x^1.3 + exp(-x) sin(x)/(2 + tanh(x)) + sqrt(x + 9)", "x"),
    "identity": lambda: fs.compile("x", "x"),
}


@cache
def entry(name):
    return MAKERS[name]()


def samples(count, dtype):
    parts = np.random.default_rng(count).uniform(0.1, 3, (2, count))
    return parts[0] if dtype is float else parts[0] + 1j * parts[1]


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("name", MAKERS)
def test_the_layout_does_not_change_a_bit(name, dtype):
    for count in LENGTHS:
        x = samples(count, dtype)
        expected = entry(name)(x)
        assert expected.shape == x.shape
        assert np.isfinite(expected).all()
        for layout in LAYOUTS:
            argument = layout(x)
            np.testing.assert_array_equal(entry(name)(argument), expected)
            np.testing.assert_array_equal(argument, x)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("name", MAKERS)
def test_a_special_value_spoils_no_earlier_output(name, dtype):
    for count in (1, 9, 601):
        x = samples(count, dtype)
        expected = entry(name)(x)
        for value in SPECIAL:
            x[(at := 2 * count // 3)] = value
            with without_accuracy_warnings():
                values = entry(name)(x)
            np.testing.assert_allclose(values[:at], expected[:at], rtol=1e-10, atol=1e-11)
            assert np.isfinite(values).all() or not abs(value) < 1
            assert np.isnan(values[at:]).any() or not np.isnan(value) or at + 3 > count


@pytest.mark.parametrize("direction", [1, 0.6 - 0.8j])
def test_tables_pass_special_values_on(direction):
    x = -np.linspace(0, 30, 6001)
    x[[17, 3000, 5000, 6000]] = np.nan, 5e-324, -1e300, -1e-310
    z = direction * x
    pointwise = np.concatenate([fs.mittag_leffler(part, 0.7) for part in np.array_split(z, 7)])
    for layout in LAYOUTS:
        np.testing.assert_allclose(fs.mittag_leffler(layout(z), 0.7), pointwise, rtol=1e-12)


def test_a_sampled_loop_takes_any_layout():
    controller, plant = fs.dtf([0.6, -0.5], [1, -1], 0.5), fs.tf("1/(s + 1)", delay=0.7)

    def outputs(reference):
        end = (reference.size - 1) / 2
        return fs.simulate.sampled_loop(controller, plant, end, reference=reference).outputs

    for count, layouts in ((2, LAYOUTS[:1]), (71, LAYOUTS)):
        reference = samples(count, float)
        reference[1] = 5e-324
        expected = outputs(reference)
        for layout in layouts:
            np.testing.assert_array_equal(outputs(layout(reference)), expected)
    for value in SPECIAL[:3]:
        with pytest.raises(fs.InputError):
            outputs(np.array([1, value, 1]))


def test_a_program_refuses_arrays_that_it_cannot_read():
    load, store = map(kernel.operations().index, ("load", "store"))
    steps = np.array([[load, 0, 0, 0, 0], [store, 1, 0, 0, 0]], np.int32)
    x = samples(9, float)
    for wrong in (unaligned(x), x.astype(">f8"), x.astype("f4"), x[:8], x[None]):
        with pytest.raises(ValueError, match="aligned doubles"):
            kernel.run_program(steps, np.empty(0), 1, [wrong, np.empty(9)], 9)
