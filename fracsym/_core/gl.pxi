GL_LAYOUT = (GL_BLOCK, GL_HORIZON, GL_MODE_GROUP, GL_PROXIES)


cdef class GLKernel(RowKernel):
    """Runs a plan from numerics/gl_plan.py."""

    cdef gl_plan plan

    def __init__(self, taps, tail, Py_ssize_t sums, double scale):
        self.plan.head = len(taps) - 1
        self.plan.taps = self.hold(taps)
        self.plan.sums = sums
        self.plan.scale = scale
        if tail is not None:
            self.plan.modes = len(tail.decay)
            self.plan.slow = len(tail.slow_loss)
            self.plan.triangle = self.hold(tail.triangle)
            self.plan.absorb = self.hold(tail.absorb)
            self.plan.emit = self.hold(tail.emit)
            self.plan.decay = self.hold(tail.decay)
            self.plan.weight = self.hold(tail.weight)
            self.plan.slow_absorb = self.hold(tail.slow_absorb)
            self.plan.slow_emit = self.hold(tail.slow_emit)
            self.plan.slow_loss = self.hold(tail.slow_loss)
        self.state_size = gl_state_size(&self.plan)

    cdef void run_row(self, double *state, column x, column y, Py_ssize_t count) noexcept nogil:
        active.gl_run(&self.plan, state, x, y, count)
