cdef object local_type
from threading import local as local_type

# Signals reach only the main thread. Another one stops once the event in its `stop` is set.
this_thread = local_type()


def check_interrupt():
    """Raise KeyboardInterrupt after Ctrl-C, or if this thread has been told to stop."""
    PyErr_CheckSignals()
    stop = getattr(this_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


cdef int raise_pending() except -1:
    """Passes on the exception for which a C loop gave up."""
    return -1 if PyErr_Occurred() != NULL else 0


cdef int check_from_c() except -1 with gil:
    if PyErr_Occurred() != NULL:
        return -1
    check_interrupt()
    return 0


interrupt_check = check_from_c
