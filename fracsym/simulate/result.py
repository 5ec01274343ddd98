"""What a run of a loop gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsym.reports import Report


@dataclass(frozen=True, repr=False, eq=False)
class LoopResponse(Report):
    """Unpacks as `t, y`. Time is the last axis of each array, in steps of `time_step`.

    `outputs` is the plant's true output, `measurement` what the controller saw of it, and `control`
    what it sent, after the limits and the DAC. `states` are those of a `NonlinearPlant`.
    `plant_error` estimates the relative error of the plant that was simulated.
    """

    time_step: float
    reference: NDArray
    outputs: NDArray
    measurement: NDArray
    control: NDArray
    states: NDArray | None
    plant_error: float

    @cached_property
    def time(self) -> NDArray:
        return np.arange(self.outputs.shape[-1]) * self.time_step

    def __iter__(self) -> Iterator[NDArray]:
        return iter((self.time, self.outputs))

    def _rows(self) -> list[tuple[str, Any]]:
        count = self.outputs.shape[-1]
        rows = [("time", f"{count} values from 0 to {(count - 1) * self.time_step:.6g} s")]
        for name in ("outputs", "control"):
            channels = np.atleast_2d(getattr(self, name))
            for k, x in enumerate(channels):
                label = f"{name}[{k}]" if len(channels) > 1 else name
                rows.append((label, f"from {x.min():.6g} to {x.max():.6g}, at last {x[-1]:.6g}"))
        return [*rows, ("plant_error", f"{self.plant_error:.0e}")]
