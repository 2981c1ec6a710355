"""The paper's ten families, by name."""

from replication.dispersion.families import proper
from replication.dispersion.families.base import Family, ProperFamily
from replication.dispersion.families.secant import HyperbolicSecant
from replication.errors import unknown

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        proper.Normal(),
        proper.Gamma(),
        proper.InverseGaussian(),
        proper.ReciprocalGamma(),
        proper.ReciprocalInverseGaussian(),
        proper.LogGamma(),
        proper.VonMises(),
        HyperbolicSecant(),
        proper.Simplex(),
        proper.Mccullagh(),
    )
}
_FORWARDED = ("poisson", "binomial", "quasipoisson", "quasibinomial")  # not in the paper, and so in the toolkit


def find_family(family: str | Family) -> Family:
    """A family from its name, or as it is."""
    if isinstance(family, Family):
        return family
    if family in _FORWARDED:
        from dispersion_toolkit.counts import COUNTS, QUASI

        return (COUNTS | QUASI)[family]
    if family not in FAMILIES:
        raise unknown("family", family, [*FAMILIES, *_FORWARDED])
    return FAMILIES[family]
