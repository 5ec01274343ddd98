REGISTER_LENGTH = PROGRAM_BLOCK


def operations():
    """The names of the register machine's operations, in the order of their codes."""
    names = []
    while operation_name(len(names)) != NULL:
        names.append(operation_name(len(names)).decode())
    return names


def run_program(const int32_t[:, ::1] code, double[:, ::1] registers, list arrays, Py_ssize_t count):
    """Run `code` over `count` points. It loads from and stores to the one-dimensional `arrays`."""
    cdef const double[:] array
    cdef Py_ssize_t i
    cdef column *columns = <column *> malloc(len(arrays) * sizeof(column))
    if columns == NULL:
        raise MemoryError
    try:
        for i in range(len(arrays)):
            array = arrays[i]
            columns[i] = column_of(&array[0], array.strides[0])
        with nogil:
            active.program_run(
                <const instruction *> &code[0, 0], code.shape[0], &registers[0, 0], columns, count
            )
    finally:
        free(columns)
