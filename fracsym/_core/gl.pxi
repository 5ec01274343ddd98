GL_LAYOUT = (GL_BLOCK, GL_HORIZON, GL_MODE_GROUP, GL_PROXIES)


cdef class GLKernel:
    """Runs a plan from numerics/gl_plan.py, whose arrays are flat and contiguous."""

    cdef gl_plan plan
    cdef object arrays
    cdef readonly Py_ssize_t state_size

    def __init__(self, taps, tail, Py_ssize_t sums, double scale):
        self.arrays = (taps, tail)
        memset(&self.plan, 0, sizeof(gl_plan))
        self.plan.head = len(taps) - 1
        self.plan.taps = first_of(taps)
        self.plan.sums = sums
        self.plan.scale = scale
        if tail is not None:
            self.plan.modes = len(tail.decay)
            self.plan.slow = len(tail.slow_loss)
            self.plan.triangle = first_of(tail.triangle)
            self.plan.absorb = first_of(tail.absorb)
            self.plan.emit = first_of(tail.emit)
            self.plan.decay = first_of(tail.decay)
            self.plan.weight = first_of(tail.weight)
            self.plan.slow_absorb = first_of(tail.slow_absorb)
            self.plan.slow_emit = first_of(tail.slow_emit)
            self.plan.slow_loss = first_of(tail.slow_loss)
        self.state_size = gl_state_size(&self.plan)

    def run(self, const double[:, :] x, double[:, :] y, double[:, ::1] states, bint restart):
        """Filter each row. With `restart` each starts from rest, and one state serves them all."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(x.shape[0]):
                if restart:
                    memset(&states[0, 0], 0, self.state_size * sizeof(double))
                active.gl_run(
                    &self.plan,
                    &states[0 if restart else row, 0],
                    column_of(&x[row, 0], x.strides[1]),
                    column_of(&y[row, 0], y.strides[1]),
                    x.shape[1],
                )
