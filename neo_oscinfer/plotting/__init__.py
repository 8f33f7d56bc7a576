"""Pictures of results. Each takes `axes`, returns what it drew on, and never calls ``show()``."""

from neo_oscinfer.plotting.conditions import plot_conditions
from neo_oscinfer.plotting.curves import plot_coupling_function
from neo_oscinfer.plotting.cycles import plot_lags, plot_periods, plot_raster
from neo_oscinfer.plotting.events import plot_events
from neo_oscinfer.plotting.fit import plot_autocorrelation, plot_variances
from neo_oscinfer.plotting.plane import plot_plane
from neo_oscinfer.plotting.return_map import plot_return_map
from neo_oscinfer.plotting.spikes import plot_intervals, plot_spikes
from neo_oscinfer.plotting.studies import (
    plot_comparison,
    plot_network,
    plot_scan,
    plot_time_course,
)
from neo_oscinfer.plotting.tissue import plot_tissue

__all__ = [
    "plot_autocorrelation",
    "plot_comparison",
    "plot_conditions",
    "plot_coupling_function",
    "plot_events",
    "plot_intervals",
    "plot_lags",
    "plot_network",
    "plot_periods",
    "plot_plane",
    "plot_raster",
    "plot_return_map",
    "plot_scan",
    "plot_spikes",
    "plot_time_course",
    "plot_tissue",
    "plot_variances",
]
