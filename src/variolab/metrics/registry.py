"""Metrics by name."""

# Paths, not imports: an edit to one metric rescores only the scenarios that use it.
METRICS = {
    "ipe": "variolab.metrics.prediction:IPE",
    "ise": "variolab.metrics.curves:ISE",
    "ise_spectrum": "variolab.metrics.spectra:ISE_SPECTRUM",
    "l2": "variolab.metrics.curves:L2",
    "log_likelihood": "variolab.metrics.likelihood:LOG_LIKELIHOOD",
    "log_smoothing": "variolab.metrics.spectra:LOG_SMOOTHING",
    "lvr": "variolab.metrics.prediction:LVR",
    "nugget": "variolab.metrics.parameters:NUGGET",
    "nugget_error": "variolab.metrics.parameters:NUGGET_ERROR",
    "parameter": "variolab.metrics.parameters:PARAMETER",
    "variance": "variolab.metrics.parameters:VARIANCE",
}
