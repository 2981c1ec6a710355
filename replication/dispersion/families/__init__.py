"""The families by name: the paper's ten, and those of counts."""

from replication.dispersion.families import proper
from replication.dispersion.families.base import Family, ProperFamily
from replication.dispersion.families.counts import COUNTS, QUASI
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


def find_family(family: str | Family) -> Family:
    """A family from its name, or as it is."""
    if isinstance(family, Family):
        return family
    known = FAMILIES | COUNTS | QUASI
    if family not in known:
        raise unknown("family", family, known)
    return known[family]
