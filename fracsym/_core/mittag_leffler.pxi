cdef extern from "mittag_leffler.h" nogil:
    ctypedef struct ml_plan:
        pass

    ml_plan *ml_plan_new()
    void ml_plan_free(ml_plan *)
    void ml_plan_set(ml_plan *, double, double, double)
    double ml_evaluate(ml_plan *, double, double, double *)


def mittag_leffler(
    const double complex[:] z,
    const double[:] alpha,
    const double[:] beta,
    const double[:] gamma,
    double complex[::1] values,
    double[::1] scales,
):
    """Evaluate point by point. A scale is max(|E|, |z E'|), or -1 where the value is in doubt."""
    cdef Py_ssize_t i
    cdef ml_plan *plan = ml_plan_new()
    if plan == NULL:
        raise MemoryError
    with nogil:
        for i in range(z.shape[0]):
            ml_plan_set(plan, alpha[i], beta[i], gamma[i])
            scales[i] = ml_evaluate(plan, z[i].real, z[i].imag, <double *> &values[i])
        ml_plan_free(plan)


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
