GL_SHORT = GL_OPENING


cdef class GLKernel(RowKernel):
    """The Grünwald-Letnikov sum times `scale`. A short one serves GL_SHORT samples at most."""

    cdef gl_plan plan
    cdef void *memory

    def __cinit__(self, double order, double scale, bint is_short):
        self.memory = gl_make_plan(&self.plan, order, scale, is_short)
        if self.memory == NULL:
            raise MemoryError
        self.state_size = gl_state_size(&self.plan)

    def __dealloc__(self):
        free(self.memory)

    cdef void run_row(self, double *state, column x, column y, Py_ssize_t count) noexcept nogil:
        active.gl_run(&self.plan, state, x, y, count)
