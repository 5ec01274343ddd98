"""Near the minimum a fit is linear, so that hundreds of them cost next to nothing here."""

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import t as student

from fracsym.identify.uncertainty import spread

TIME = np.linspace(0, 10, 600)
JACOBIAN = np.array([1 - np.exp(-TIME), TIME * np.exp(-TIME), TIME / (1 + TIME) ** 2])


@pytest.mark.parametrize(
    ("shape", "series"),
    [
        (lambda white: white, 1),
        (lambda white: lfilter([1], [1, -0.7], white), 1),
        (lambda white: white * np.exp(-TIME / 6), 1),
        (lambda white: white * np.where(TIME < 5, 6, 1), 2),
    ],
    ids=["white", "coloured", "fading", "more in gain than in phase"],
)
def test_intervals_cover_as_often_as_they_claim(shape, series):
    inverse, scores, freedoms = np.linalg.pinv(JACOBIAN.T), [], []
    for noise in map(shape, np.random.default_rng(0).normal(size=(300, TIME.size))):
        errors = inverse @ noise
        found = spread(JACOBIAN, noise - errors @ JACOBIAN, 1e-12, series)
        scores.append(abs(errors) / np.sqrt(found.covariance.diagonal()))
        freedoms.append([found.freedom])
    levels = 2 * student.cdf(scores, freedoms) - 1
    for level in (0.68, 0.95):
        assert np.mean(levels < level) == pytest.approx(
            level, abs=3 * (level * (1 - level) / 300) ** 0.5
        )
