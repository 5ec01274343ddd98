import numpy as np
from flint import acb, arb
from scipy.linalg import expm

from fracsym.numerics.cascade import cascade


def test_many_resonances_do_not_amplify_rounding():
    poles = np.array([complex(-0.05, sign * k) for k in range(1, 31) for sign in (1, -1)])
    gain = abs(poles).prod()
    A, B, C, _ = cascade([], [*map(acb, poles)], arb(gain), 0)
    residues = gain / (poles[:, None] - poles + np.eye(poles.size)).prod(axis=1)
    times, transition, state, found = 0.05 * np.arange(400), expm(0.05 * A), B, []
    for _ in times:
        found.append((C @ state).item())
        state = transition @ state
    expected = (np.exp(np.outer(times, poles)) @ residues).real
    assert abs(found - expected).max() < 1e-10 * abs(expected).max()
