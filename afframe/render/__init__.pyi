from .figures import map_figure as map_figure
from .movie import write_movie as write_movie
from .scene import plot_map as plot_map
from .traces import trace_figure as trace_figure
