PANEL_TERMS = TABLE_TERMS


def count_slots(const double[::1] x, slot_map slots, int64_t[::1] counts):
    """Add the number of points in each slot to `counts`."""
    cdef Py_ssize_t i
    cdef int64_t slot, current = 0, run = 0
    with nogil:
        # Sorted points come in runs, and counting a run in a register is faster.
        for i in range(x.shape[0]):
            slot = slot_of(slots, x[i])
            if slot != current:
                counts[current] += run
                current, run = slot, 0
            run += 1
        counts[current] += run


def run_table(
    slot_map slots,
    const int32_t[::1] panel,
    const double[:, ::1] geometry,
    const double[:, :, ::1] coefficients,
    const double[::1] x,
    double[::1] y,
    int64_t[::1] missed,
):
    """Evaluate piecewise polynomials. Returns how many points it listed in `missed`."""
    cdef table pieces
    cdef Py_ssize_t misses
    pieces.map = slots
    pieces.parts = coefficients.shape[1]
    pieces.panel = &panel[0]
    pieces.geometry = &geometry[0, 0]
    pieces.coefficients = &coefficients[0, 0, 0]
    with nogil:
        misses = active.table_run(&pieces, &x[0], &y[0], x.shape[0], &missed[0])
    return misses
