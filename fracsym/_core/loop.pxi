cdef extern from "variants.h" nogil:
    enum:
        LOOP_BLOCK

    ctypedef struct loop_part:
        Py_ssize_t order, width
        double direct, next
        const double *taps
        const double *absorb
        const double *emit
        const int64_t *starts
        const int64_t *columns
        const double *change
        double *state
        double *inputs
        const double *older

    ctypedef struct quantiser:
        double low, step, first, last

    ctypedef struct loop_setup "loop":
        loop_part parts[3]
        int part_count
        Py_ssize_t length, plant_delay, hold_delay, filter_delay
        column reference, disturbance, offset, noise
        double low, high, counts, carry
        quantiser adc, dac
        bint carries
        double *output
        double *measurement
        double *control


LOOP_LAYOUT = (LOOP_BLOCK, WIDEST)


cdef column signal_of(const double[:] values):
    return column_of(NULL, 0) if values is None else column_of(&values[0], values.strides[0])


cdef double *start_of(array):
    """Of a contiguous array of 8-byte items, which the caller keeps alive."""
    return NULL if array is None else <double *> <uintptr_t> array.ctypes.data


cdef fill_part(loop_part *part, source):
    part.order, part.width = len(source.emit), source.absorb.shape[1]
    part.direct, part.next = source.first_taps
    part.taps, part.absorb = start_of(source.taps), start_of(source.absorb)
    part.emit, part.change = start_of(source.emit), start_of(source.change)
    part.starts = <int64_t *> start_of(source.starts)
    part.columns = <int64_t *> start_of(source.columns)
    part.state = start_of(source.state)
    part.inputs, part.older = start_of(source.inputs), start_of(source.older)


cdef class LoopKernel:
    """Runs a loop from simulate/running.py, and writes into its `records`."""

    cdef loop_setup setup
    cdef tuple held

    def __init__(self, parts, Py_ssize_t length, delays, signals, hardware, records):
        cdef loop_setup *at = &self.setup
        self.held = parts, signals, records
        for k, part in enumerate(parts):
            fill_part(&at.parts[k], part)
        at.part_count, at.length = len(parts), length
        at.plant_delay, at.hold_delay, at.filter_delay = delays
        at.reference, at.disturbance = signal_of(signals.reference), signal_of(signals.disturbance)
        at.offset, at.noise = signal_of(signals.offset), signal_of(signals.noise)
        sensor, actuator = hardware
        at.low, at.high, at.dac = actuator.low, actuator.high, actuator.dac._asdict()
        at.counts, at.carries, at.adc = sensor.counts, sensor.carries, sensor.adc._asdict()
        at.output, at.measurement = start_of(records[0]), start_of(records[1])
        at.control = start_of(records[2])

    def run(self, Py_ssize_t start, Py_ssize_t stop):
        with nogil:
            active.loop_run(&self.setup, start, stop)
