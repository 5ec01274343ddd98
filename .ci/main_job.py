"""From a typed model to the kernel and the command, with an installed copy of the package."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import fracsym as fs

HEATER = "1/(39.69 s^1.26 + 0.598)"

package = Path(fs.__file__).parent
assert package.is_relative_to(sys.prefix) and (package / "py.typed").exists()
for name in fs.__all__:
    getattr(fs, name)

assert fs.is_stable(HEATER) and abs(fs.h2_norm(HEATER) - 0.2386548910455553) < 1e-15
y = fs.step_formula(HEATER)
assert abs(y.subs(fs.t, 10).evalf(50) - 0.367258173513039) < 1e-15
samples = fs.compile(y, fs.t)(np.linspace(0, 500, 10**6 + 1))
assert abs(samples[200_000] - 1.851105970915358) < 1e-12
restored = fs.gl_filter(fs.gl_filter(samples, 0.5, dt=1e-3), -0.5, dt=1e-3)
assert np.abs(restored - samples).max() < 1e-8

command = [Path(sys.prefix, "bin", "fracsym"), "analyze", HEATER, "--json"]
assert json.loads(subprocess.check_output(command))["stable"] is True
print(f"the main job runs from {package}")
