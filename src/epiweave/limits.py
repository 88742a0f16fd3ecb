"""Sizes beyond which input is refused at once. docs/reference/limits.md lists them."""

from epiweave.errors import InputError, Place

STUDY_BYTES = 5_000_000
TABLE_BYTES = 1_000_000_000
TABLE_ROWS = 25_000_000
TABLE_COLUMNS = 250_000
TABLE_CELLS = 200_000_000
EMPTY_CELLS = 20_000_000
LINE_BYTES = 50_000_000
NESTING = 30
YAML_VALUES = 1_000_000
YAML_CHARACTERS = 20_000_000
EXPRESSION_CHARACTERS = 2_000
EXPRESSION_DEPTH = 100
REGIONS = 200_000
LINKS = 20_000_000
GROUPS = 200
DAYS = 100_000
OUTPUT_TIMES = 1_000_000
COMPARTMENTS = 200
FLOWS = 500
PARAMETERS = 2_000
STAGES = 1_000
POOLS = 200_000
OUTCOMES = 100
RECENT_DAYS = 3_660
SCENARIOS = 500
MEASURES = 5_000
POPULATION = 10**12
SETS = 20_000_000
UNKNOWNS = 5_000
SAMPLED_UNKNOWNS = 500
FILTERED_UNKNOWNS = 40
FILTERED_CELLS = 100
"""Regions × groups, under the method `particle`."""
PARTICLES = 10_000
PARTICLE_CELLS = 40_000
"""Particles × regions × groups."""
FORECAST_WEEKS = 52
MEMORY_BYTES = 8_000_000_000


def at_most(count: float, limit: int, what: str, place: Place | None = None, fix: str | None = None) -> None:
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is over the limit of {limit:,}.", place, fix)


def within_memory(estimate: float, what: str, fix: str, place: Place | None = None) -> None:
    if estimate > MEMORY_BYTES:
        raise InputError(
            f"{what} would need about {estimate / 1e9:,.1f} GB of memory; "
            f"the limit is {MEMORY_BYTES / 1e9:.0f} GB.",
            place,
            fix,
        )
