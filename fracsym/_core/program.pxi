def operations():
    """The names of the register machine's operations, in the order of their codes."""
    names = []
    while operation_name(len(names)) != NULL:
        names.append(operation_name(len(names)).decode())
    return names


cdef column column_in(array, Py_ssize_t count) except *:
    """Valid for as long as the array lives."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    try:
        if view.ndim != 1 or view.shape[0] != count or view.format[0] not in b"d?":
            raise ValueError(f"expected {count} aligned doubles in native byte order")
        return column_of(<double *> view.buf, view.strides[0])
    finally:
        PyBuffer_Release(&view)


def run_program(
    const int32_t[:, ::1] steps,
    const double[::1] constants,
    Py_ssize_t registers,
    list arrays,
    Py_ssize_t count,
):
    """Run over `count` points of the vectors `arrays`. The first registers hold the constants."""
    cdef program code
    cdef Py_ssize_t i, k, start = 0
    cdef Py_ssize_t span = PROGRAM_BLOCK * (1 + (1 << 13) // steps.shape[0])  # between two Ctrl-C checks
    cdef column *columns = <column *> malloc(len(arrays) * sizeof(column))
    cdef char *memory = <char *> malloc((registers * PROGRAM_BLOCK + WIDEST) * sizeof(double))
    code.contents = <const double **> malloc(registers * sizeof(double *))
    try:
        if columns == NULL or memory == NULL or code.contents == NULL:
            raise MemoryError
        for k in range(len(arrays)):
            columns[k] = column_in(arrays[k], count)
        code.steps, code.length = <const instruction *> &steps[0, 0], steps.shape[0]
        code.columns, code.column_count = columns, len(arrays)
        code.constants = constants.shape[0]
        code.registers = <double *> (memory + -(<uintptr_t> memory) % 64)
        for k in range(constants.shape[0]):
            code.contents[k] = code.registers + k * PROGRAM_BLOCK
            for i in range(min(count + WIDEST, PROGRAM_BLOCK)):
                code.registers[k * PROGRAM_BLOCK + i] = constants[k]
        while start < count:
            with nogil:
                active.program_run(&code, start, min(start + span, count))
            check_interrupt()
            start += span
    finally:
        free(columns)
        free(memory)
        free(code.contents)
