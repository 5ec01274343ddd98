from .frequency_data import read_frequency_data as read_frequency_data
from .time_data import read_time_data as read_time_data
