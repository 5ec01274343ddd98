cdef enum:
    SHORT_CHUNK = 256  # samples, for which the GIL is not worth releasing
    LONGEST_VECTOR = 1 << 18  # so that Ctrl-C is seen soon

cdef object empty_array, array_type
from numpy import empty as empty_array, ndarray as array_type


cdef class RowKernel:
    """A filter for rows of doubles, each with a state of its own."""

    cdef readonly Py_ssize_t state_size
    cdef readonly Py_ssize_t batch  # samples that it would rather take together
    cdef tuple arguments
    cdef list buffers

    def __cinit__(self, *arguments):
        self.arguments, self.buffers, self.batch = arguments, [], 1

    def __reduce__(self):
        return type(self), self.arguments

    cdef const double *hold(self, array) except NULL:
        """A flat copy that starts on a cache line: a load that straddles two costs double."""
        cdef const double[::1] values = array.ravel()
        cdef bytearray buffer = bytearray(values.shape[0] * sizeof(double) + 64)
        cdef char *start = buffer
        start += -(<uintptr_t> start) % 64
        if values.shape[0]:
            memcpy(start, &values[0], values.shape[0] * sizeof(double))
        self.buffers.append(buffer)
        return <const double *> start

    cdef void run_row(self, double *state, column x, column y, Py_ssize_t count) noexcept nogil:
        pass

    def run(self, const double[:, :] x, double[:, :] y, double[:, ::1] states, bint restart):
        """Filter each row. With `restart` each starts from rest, and one state serves them all."""
        cdef Py_ssize_t row
        with nogil:
            for row in range(x.shape[0]):
                if restart:
                    memset(&states[0, 0], 0, self.state_size * sizeof(double))
                self.run_row(
                    &states[0 if restart else row, 0],
                    column_of(&x[row, 0], x.strides[1]),
                    column_of(&y[row, 0], y.strides[1]),
                    x.shape[1],
                )
        raise_pending()
        check_interrupt()

    def from_rest(self, x):
        """The output for a vector of doubles that is not very long; None for anything else."""
        cdef char *memory = <char *> calloc(self.state_size + WIDEST, sizeof(double))
        if memory == NULL:
            raise MemoryError
        try:
            return self.run_vector(<double *> (memory + -(<uintptr_t> memory) % 64), x)
        finally:
            free(memory)

    cdef run_vector(self, double *state, x):
        cdef Py_buffer source, target
        cdef column samples, outputs
        if type(x) is not array_type or x.dtype.char != "d":
            return None
        PyObject_GetBuffer(x, &source, PyBUF_RECORDS_RO)
        try:
            # NumPy gives other formats to unaligned and byte-swapped doubles.
            if source.ndim != 1 or source.format[0] != b"d" or source.shape[0] > LONGEST_VECTOR:
                return None
            y = empty_array(source.shape[0])
            PyObject_GetBuffer(y, &target, PyBUF_WRITABLE)
            samples = column_of(<double *> source.buf, source.strides[0])
            outputs = column_of(<double *> target.buf, sizeof(double))
            if source.shape[0] <= SHORT_CHUNK:
                self.run_row(state, samples, outputs, source.shape[0])
            else:
                with nogil:
                    self.run_row(state, samples, outputs, source.shape[0])
            PyBuffer_Release(&target)
            raise_pending()
            return y
        finally:
            PyBuffer_Release(&source)


@cython.final
cdef class Channel:
    """One real stream, for calls so short that checking their arguments would be most of them."""

    cdef RowKernel kernel
    cdef double[::1] state

    def __init__(self, RowKernel kernel not None, double[::1] state not None):
        self.kernel, self.state = kernel, state

    def process(self, x):
        """The output for a real number or a vector of doubles; None for anything else."""
        cdef double sample, output
        if not isinstance(x, float) and not (type(x) is int and x.bit_length() < 1000):
            return self.kernel.run_vector(&self.state[0], x)
        sample = x
        self.kernel.run_row(&self.state[0], column_of(&sample, 0), column_of(&output, 0), 1)
        return output
