# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""The compiled kernel. Each included file wraps one C loop."""

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals, PyErr_Occurred
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset


cdef extern from "variants.h" nogil:
    enum:
        GL_OPENING, TABLE_TERMS, PROGRAM_BLOCK
        WIDEST, BLOCK, IIR_DIAGONALS, FIR_PROBE

    ctypedef struct gl_plan:
        pass

    ctypedef struct iir_plan:
        Py_ssize_t order, width, diagonals
        Py_ssize_t offset[IIR_DIAGONALS]
        const double *diagonal
        const double *coupling
        const double *taps
        const double *absorb
        const double *emit

    ctypedef struct fir_plan:
        Py_ssize_t length, fft_size, probe
        double norm
        const double *taps
        const double *spectrum
        const double *twiddles

    ctypedef struct filter_plan:
        Py_ssize_t delay
        fir_plan fir
        iir_plan iir

    ctypedef struct slot_map:
        int shift
        int64_t first, per_sign

    ctypedef struct table:
        slot_map map
        int parts
        const int32_t *panel
        const double *geometry
        const double *coefficients

    ctypedef struct instruction:
        pass

    ctypedef struct column:
        char *data
        Py_ssize_t stride

    ctypedef struct program:
        const instruction *steps
        const column *columns
        Py_ssize_t length, column_count, constants
        double *registers
        const double **contents

    ctypedef struct ml_method:
        pass

    ctypedef struct variant:
        const char *name
        ml_method *ml_run
        void (*gl_run)(const gl_plan *, double *, column, column, Py_ssize_t) noexcept nogil
        void (*filter_run)(const filter_plan *, double *, column, column, Py_ssize_t) noexcept nogil
        Py_ssize_t (*table_run)(const table *, const double *, double *, Py_ssize_t, int64_t *) noexcept nogil
        void (*program_run)(const program *, Py_ssize_t, Py_ssize_t) noexcept nogil
        void (*loop_run)(void *, Py_ssize_t, Py_ssize_t) noexcept nogil

    void *gl_make_plan(gl_plan *, double, double, int)
    Py_ssize_t gl_state_size(const gl_plan *)
    Py_ssize_t filter_state_size(const filter_plan *)
    int64_t slot_of(slot_map, double)
    const variant *supported_variant(int)
    const char *operation_name(int)
    int (*interrupt_check)() except -1 nogil


cdef const variant *active = supported_variant(0)


def variants():
    """The names of the variants that this processor can run, slowest first."""
    names = []
    while supported_variant(len(names)) != NULL:
        names.append(supported_variant(len(names)).name.decode())
    return names


def use_variant(name):
    global active
    active = supported_variant(variants().index(name))


def active_variant():
    return active.name.decode()


cdef inline column column_of(const double *first, Py_ssize_t stride) noexcept nogil:
    cdef column result
    result.data = <char *> first
    result.stride = stride
    return result


include "interrupts.pxi"
include "rows.pxi"
include "filter.pxi"
include "gl.pxi"
include "loop.pxi"
include "mittag_leffler.pxi"
include "program.pxi"
include "table.pxi"
