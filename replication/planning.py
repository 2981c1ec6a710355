"""A released path to the toolkit's `Plan`."""

from dispersion_toolkit.planning import Plan

__all__ = ["Plan"]
