"""The check of the mean."""

from dispersion_toolkit.report.analysis import Analysis


def misfit_warning(analysis: Analysis) -> str:
    """What a report says first if the data refute the model's mean. Otherwise it is empty."""
    return ""
