from .commensurate import levy as levy
from .frequency_fit import fit_frequency as fit_frequency
from .phase_fit import fit_phase as fit_phase
from .ranking import levy_search as levy_search
from .time_fit import fit_time as fit_time
