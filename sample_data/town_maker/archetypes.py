"""What is built where. The figures are invented to be plausible; the class names are those of Hazus."""

from typing import NamedTuple


class Archetype(NamedTuple):
    weight: float
    structure_type: str
    years: tuple[int, int]
    storeys: tuple[int, int]
    occupancies: str  # drawn evenly, so a repeated class is more likely


class Use(NamedTuple):
    land_use: str
    unit_cost: float  # USD per m²
    people_day: float = 0  # per 100 m²; houses hold one household instead
    people_night: float = 0


USES = {
    "RES1": Use("residential", 1750),
    "RES2": Use("residential", 750),
    "RES3": Use("residential", 1950, 0.6, 2.0),
    "RES4": Use("commercial", 2100, 0.8, 2.2),
    "COM1": Use("commercial", 1450, 2.2, 0.05),
    "COM2": Use("industrial", 1200, 0.5, 0.03),
    "COM3": Use("commercial", 1550, 1.8, 0),
    "COM4": Use("commercial", 2050, 3.2, 0.05),
    "COM6": Use("hospital", 4200, 4.0, 1.8),
    "COM8": Use("commercial", 2350, 3.5, 0.3),
    "IND1": Use("industrial", 1600, 1.2, 0.25),
    "IND2": Use("industrial", 1300, 1.5, 0.1),
    "REL1": Use("civic", 2200, 1.5, 0),
    "GOV1": Use("civic", 1900, 3.2, 0.05),
    "EDU1": Use("school", 2150, 9.0, 0),
}

ARCHETYPES = {
    "high_street": (
        Archetype(76, "URM", (1870, 1930), (2, 4), "COM1 COM1 COM1 COM4 COM8 RES3 RES3"),
        Archetype(3, "URM", (1880, 1925), (3, 4), "RES4"),
        Archetype(10, "C3", (1920, 1955), (3, 5), "COM4 COM1 RES3"),
        Archetype(6, "RM2", (1955, 1990), (2, 4), "COM1 COM4"),
        Archetype(5, "C2", (1960, 2010), (4, 6), "COM4 RES3 RES4"),
    ),
    "centre": (
        Archetype(42, "URM", (1870, 1925), (1, 2), "RES1"),
        Archetype(38, "URM", (1880, 1935), (2, 3), "RES3 RES3 RES3 RES3 COM1 COM3"),
        Archetype(7, "W1", (1885, 1940), (2, 2), "RES1"),
        Archetype(6, "C3", (1920, 1955), (3, 4), "RES3 RES3 COM4"),
        Archetype(7, "RM1", (1955, 2005), (2, 3), "RES3"),
    ),
    "inner": (
        Archetype(34, "URM", (1890, 1935), (1, 2), "RES1 RES1 RES3"),
        Archetype(46, "W1", (1895, 1950), (1, 2), "RES1"),
        Archetype(14, "RM1", (1950, 1990), (2, 3), "RES3"),
        Archetype(6, "C1", (1955, 1980), (3, 4), "RES3"),
    ),
    "grid": (
        Archetype(77, "W1", (1905, 1968), (1, 2), "RES1"),
        Archetype(8, "URM", (1900, 1935), (1, 2), "RES1"),
        Archetype(8, "RM1", (1946, 1978), (1, 2), "RES1 RES1 RES3"),
        Archetype(7, "W1", (1960, 2015), (2, 3), "RES3"),
    ),
    "suburb": (
        Archetype(94, "W1", (1960, 2022), (1, 2), "RES1"),
        Archetype(3, "RM1", (1960, 1995), (1, 1), "RES1"),
        Archetype(3, "W1", (1980, 2022), (2, 3), "RES3"),
    ),
    "mobile_homes": (Archetype(1, "MH", (1965, 2010), (1, 1), "RES2"),),
    "strip": (
        Archetype(35, "RM1", (1955, 2005), (1, 1), "COM1 COM1 COM3 COM8"),
        Archetype(20, "W2", (1960, 2015), (1, 2), "COM8 RES4 COM1"),
        Archetype(18, "PC1", (1970, 2015), (1, 1), "COM1"),
        Archetype(15, "S1", (1975, 2020), (2, 4), "COM4"),
        Archetype(12, "C1", (1960, 1990), (2, 4), "COM4 RES4"),
    ),
    "industry": (
        Archetype(35, "PC1", (1960, 2015), (1, 1), "COM2 IND2"),
        Archetype(28, "S3", (1955, 2018), (1, 1), "IND2 COM2"),
        Archetype(20, "S2", (1950, 2005), (1, 2), "IND1"),
        Archetype(9, "C2", (1940, 1980), (1, 2), "IND1"),
        Archetype(8, "URM", (1890, 1930), (2, 3), "IND2"),
    ),
    "town_hall": (Archetype(1, "URM", (1895, 1910), (3, 3), "GOV1"),),
    "church": (Archetype(1, "URM", (1872, 1910), (1, 1), "REL1"),),
    "old_school": (Archetype(1, "C3", (1925, 1938), (2, 2), "EDU1"),),
    "school": (Archetype(1, "RM1", (1962, 1990), (1, 2), "EDU1"),),
    "hospital": (Archetype(1, "C2", (1965, 1975), (4, 4), "COM6"),),
}

# The second and third building of a lot.
_COTTAGE = (Archetype(1, "W1", (1945, 2020), (1, 1), "RES1"),)
_SCHOOL_HALL = (
    Archetype(1, "RM1", (1985, 2005), (1, 1), "EDU1"),
    Archetype(1, "W2", (1990, 2015), (1, 1), "EDU1"),
)
ANNEXES = {
    "centre": (Archetype(1, "URM", (1885, 1935), (1, 1), "COM3 RES1"),),
    "inner": _COTTAGE,
    "grid": _COTTAGE,
    "industry": (
        Archetype(3, "S3", (1965, 2020), (1, 1), "COM2 IND2"),
        Archetype(1, "RM1", (1960, 2000), (1, 2), "COM4"),
    ),
    "school": _SCHOOL_HALL,
    "old_school": _SCHOOL_HALL,
    "hospital": (Archetype(1, "S1", (1995, 2015), (2, 2), "COM6"),),
}
