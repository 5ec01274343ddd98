cdef extern from "ml_batch.h" nogil:
    enum:
        ML_BATCH

    ctypedef struct ml_batch_plan:
        pass

    ml_batch_plan *ml_batch_new()
    void ml_batch_free(ml_batch_plan *)
    int ml_evaluate_batch(ml_batch_plan *, ml_method *, const double *, const double *, int, double *, double *)


cdef enum:
    ML_EFFORT = 1 << 16  # between two checks for Ctrl-C; a point that no vector method takes counts 64

cdef object double_scalar, complex_scalar
from numpy import complex128 as complex_scalar, float64 as double_scalar

# It keeps its coefficients from one call to the next, and is used only with the GIL held.
cdef ml_batch_plan *lone_plan = ml_batch_new()


def mittag_leffler_at(z, alpha, beta, gamma):
    """The value for four plain numbers; None for anything else, and where it is in doubt."""
    cdef double point[2]
    cdef double value[2]
    cdef double parameters[3]
    cdef double scale, a, b, g
    cdef bint is_complex = isinstance(z, complex)
    if not (is_complex or is_real(z)) or not (is_real(alpha) and is_real(beta) and is_real(gamma)):
        return None
    point[0], point[1], a, b, g = z.real, z.imag, alpha, beta, gamma
    if lone_plan == NULL or not (a > 0 and g > 0 and a + fabs(b) + g < 1e300):
        return None
    parameters[0], parameters[1], parameters[2] = a, b, g
    ml_evaluate_batch(lone_plan, active.ml_run, parameters, point, 1, value, &scale)
    if scale < 0:
        return None
    return complex_scalar(complex(value[0], value[1])) if is_complex else double_scalar(value[0])


cdef inline bint is_real(x):
    return isinstance(x, float) or (type(x) is int and x.bit_length() < 1000)


def mittag_leffler(
    const double complex[::1] z,
    const double[:, :] parameters,
    double complex[::1] values,
    double[::1] scales,
):
    """`parameters` has rows for alpha, beta and gamma, and one column or one for each point.

    A scale is at most max(|E|, |z E'|), or -1 where the value is in doubt.
    """
    cdef Py_ssize_t start = 0, count, effort, k, row
    cdef double own[3]
    cdef bint varies = parameters.shape[1] > 1
    cdef ml_batch_plan *plan = ml_batch_new()
    if plan == NULL:
        raise MemoryError
    try:
        while start < z.shape[0]:
            with nogil:
                effort = 0
                while start < z.shape[0] and effort < ML_EFFORT:
                    count, k = min(z.shape[0] - start, ML_BATCH), start if varies else 0
                    if varies:
                        count = equal_columns(parameters, start, count)
                    for row in range(3):
                        own[row] = parameters[row, k]
                    effort += count + 64 * ml_evaluate_batch(
                        plan, active.ml_run, own, <const double *> &z[start], count,
                        <double *> &values[start], &scales[start],
                    )
                    start += count
            check_interrupt()
    finally:
        ml_batch_free(plan)


cdef Py_ssize_t equal_columns(const double[:, :] table, Py_ssize_t start, Py_ssize_t most) noexcept nogil:
    cdef Py_ssize_t count, row
    for count in range(1, most):
        for row in range(3):
            if table[row, start + count] != table[row, start]:
                return count
    return most


def project_on_line(const double complex[:] z, double complex direction, double[::1] distances):
    """Write z / direction, and tell whether all of it is NaN or real to within rounding."""
    cdef Py_ssize_t i
    cdef double along, across
    cdef bint on_line = True
    with nogil:
        for i in range(z.shape[0]):
            along = z[i].real * direction.real + z[i].imag * direction.imag
            across = z[i].imag * direction.real - z[i].real * direction.imag
            distances[i] = along
            if fabs(across) > 1e-15 * fabs(along):
                on_line = False
                break
    return on_line
