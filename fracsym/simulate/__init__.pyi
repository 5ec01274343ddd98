from .hardware import Converter as Converter
from .hardware import Encoder as Encoder
from .loop import sampled_loop as sampled_loop
from .nonlinear import NonlinearPlant as NonlinearPlant
from .rounding.report import word_length as word_length
