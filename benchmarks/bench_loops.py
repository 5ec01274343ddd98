"""Sampled loops of 10^6 steps, against the same loops in plain Python."""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from harness import Result, best_times, speedup, within

import fracsym as fs

STEPS, DT = 1_000_000, 0.01
GAIN, LAG, DELAY = 1.6862, 0.0583, 0.025
MOTOR = fs.tf(f"{GAIN}/(1 + {LAG} s)", delay=DELAY)
DURATION = (STEPS - 1) * DT
# The delay is two and a half samples, so each input acts for half of two periods.
HALF = math.exp(-DT / 2 / LAG)
POLE, NEWER, OLDER = HALF**2, GAIN * (1 - HALF), GAIN * (1 - HALF) * HALF


def plain_loop(sections: list) -> list[float]:
    sections = [[*row, 0.0, 0.0] for row in sections]
    outputs, controls, y = [], [0.0] * 3, 0.0
    for _ in range(STEPS):
        outputs.append(y)
        x = 1.0 - y
        for section in sections:
            b0, b1, b2, _, a1, a2, first, second = section
            u = b0 * x + first
            section[6], section[7] = b1 * x - a1 * u + second, b2 * x - a2 * u
            x = u
        controls.append(x)
        y = POLE * y + NEWER * controls[-3] + OLDER * controls[-4]
    return outputs


def plain_hardware_loop(sections: list, noise: list[float]) -> list[float]:
    sections = [[*row, 0.0, 0.0] for row in sections]
    outputs, controls, y, step = [], [0.0] * 3, 0.0, 4 / 4096
    for error in noise:
        outputs.append(y)
        x = 1.0 - step * min(max(round((y + error) / step), -2048), 2047)
        for section in sections:
            b0, b1, b2, _, a1, a2, first, second = section
            u = b0 * x + first
            section[6], section[7] = b1 * x - a1 * u + second, b2 * x - a2 * u
            x = u
        controls.append(step * min(max(round(x / step), -2048), 2047))
        y = POLE * y + NEWER * controls[-3] + OLDER * controls[-4]
    return outputs


def compared(work: str, ours: Callable, peer: Callable) -> Result:
    gap = abs(ours().outputs - peer()).max()
    result = speedup(work, "plain Python", best_times(ours, peer, rounds=3), 50, (gap, gap))
    return result._replace(accuracy=f"they differ by {gap:.0e}")


def results() -> Iterator[Result]:
    loop = fs.simulate.sampled_loop
    third = fs.approximate("s^(1/3)", band=(0.01, 100), n=5)
    C = fs.discretize(0.8081 + 28.3334 / (fs.tf("s") * third), DT)
    sections = C.sos().tolist()
    yield compared(
        "Loop, fractional PI and motor, 10^6 steps",
        lambda: loop(C, MOTOR, DURATION),
        lambda: plain_loop(sections),
    )
    noise = np.random.default_rng(0).normal(0, 0.01, STEPS)
    listed, converter = noise.tolist(), fs.simulate.Converter(12, -2, 2)
    yield compared(
        "The same with noise, converters and anti-windup",
        lambda: loop(C, MOTOR, noise=noise, adc=converter, dac=converter),
        lambda: plain_hardware_loop(sections, listed),
    )
    start = time.process_time()
    loop(C, "1.6862 exp(-0.0237 s)/(1 + 0.0583 s^1.1)", DURATION)
    yield within(
        "Loop, fractional plant, 10^6 steps, with planning", time.process_time() - start, 1
    )
