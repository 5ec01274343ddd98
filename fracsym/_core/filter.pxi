FILTER_LAYOUT = (BLOCK, WIDEST, FIR_PROBE)


cdef class FilterKernel(RowKernel):
    """Runs a plan from numerics/filter_plan.py."""

    cdef filter_plan plan

    def __init__(self, Py_ssize_t delay, head, recursion):
        self.plan.delay = delay
        self.plan.fir.length = len(head.taps)
        self.plan.fir.taps = self.hold(head.taps)
        self.plan.fir.fft_size = len(head.spectrum)
        self.plan.fir.spectrum = self.hold(head.spectrum.view(float))
        self.plan.fir.twiddles = self.hold(head.twiddles.view(float))
        self.plan.fir.norm = head.norm
        self.plan.fir.probe = head.probe
        if len(head.spectrum):
            self.batch = 2 * WIDEST * (len(head.spectrum) - len(head.taps) + 1)
        if recursion is not None:
            self.take_recursion(recursion)
        self.state_size = filter_state_size(&self.plan)

    cdef take_recursion(self, recursion):
        self.plan.iir.order = len(recursion.emit)
        self.plan.iir.diagonals, self.plan.iir.width = recursion.diagonals.shape
        for d, offset in enumerate(recursion.offsets[:IIR_DIAGONALS]):
            self.plan.iir.offset[d] = offset
        self.plan.iir.diagonal = self.hold(recursion.diagonals)
        self.plan.iir.taps = self.hold(recursion.taps)
        self.plan.iir.absorb = self.hold(recursion.absorb)
        self.plan.iir.emit = self.hold(recursion.emit)
        if recursion.coupling is not None:
            self.plan.iir.coupling = self.hold(recursion.coupling)

    cdef void run_row(self, double *state, column x, column y, Py_ssize_t count) noexcept nogil:
        active.filter_run(&self.plan, state, x, y, count)
