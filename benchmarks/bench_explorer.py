"""The time from a slider's move to the redrawn curves."""

import itertools
import statistics
from collections.abc import Iterator

import matplotlib
from harness import Result, best_times, within

import fracsym as fs

LOOPS = {
    "K/s^a": "Bode's ideal loop",
    "(1.2 + 1.3/s^a + 0.1 s^0.5) exp(-0.1 s)/(s + 1)": "a fractional PID loop with delay",
}


def results() -> Iterator[Result]:
    matplotlib.use("agg")
    for loop, name in LOOPS.items():
        figure = fs.plot.explore(loop, a=(1, 1.5))
        # Each value is new, so that no cache helps.
        orders, slider = itertools.count(1101, 7), figure.sliders["a"]
        moves = [lambda: slider.set_val(next(orders) / 1000)] * 25  # noqa: B023
        seconds = statistics.median(best_times(*moves, rounds=1))
        yield within(f"Explorer, median slider move, {name}", seconds, 0.1)
