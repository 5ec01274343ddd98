"""Inverse Laplace transforms on Talbot's contour at high precision, apart from the product."""

import numpy as np
from flint import acb, arb, ctx


def exact(number):
    """A float as the decimal that it prints as."""
    return arb(repr(float(number)))


def _talbot(transform, t, nodes):
    radius = 2 * nodes / (5 * t)
    total = (transform(acb(radius)) * (radius * t).exp()).real / 2
    for k in range(1, nodes):
        angle = arb.pi() * k / nodes
        slope = angle.cot()
        s = radius * angle * acb(slope, 1)
        total += ((s * t).exp() * transform(s) * acb(1, angle + (angle * slope - 1) * slope)).real
    return total * radius / nodes


def inverse(transform, times, reach=2):
    """For a transform whose singularities lie within `reach` of the negative real axis."""
    values = []
    for t in times:
        nodes = int(32 + 4 * reach * t)
        with ctx.workdps(nodes + 10):
            values.append(float(_talbot(transform, arb(float(t)), nodes)))
    return np.array(values)


def loop_step(gain, delay, times, reach=2):
    """Unit feedback around gain(s) exp(-delay s), summed over the trips round the loop."""
    return np.array(
        [
            sum(
                inverse(lambda s, k=k: -((-gain(s)) ** k) / s, [t - k * delay], reach)[0]
                for k in range(1, int(np.ceil(t / delay)))
            )
            for t in times
        ]
    )
