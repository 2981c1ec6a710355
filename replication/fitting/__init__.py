"""Maximum likelihood (Section 3) for a batch of responses. A user's fit is a batch of one.

`newton` is the one fitter, and `search` climbs from several starting points.
This folder may import `dispersion`.
"""
