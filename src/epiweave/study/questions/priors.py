"""What a study says beforehand of the numbers that a fit estimates: their distributions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from epiweave.errors import InputError, Place
from epiweave.study.definition import Definition
from epiweave.study.parameters.distributions import Distribution
from epiweave.study.parameters.references import ParameterReference, find_reference, names_for

_LEAST_KEPT = 1e-9


def laws_of(definition: Definition, reference: ParameterReference) -> set[Distribution | None]:
    """The distributions in a reference's cells. None stands for the cells that have none."""
    given = {"parameter": definition.parameters, "initial": definition.initial}.get(reference.kind, {})
    laws, left = set[Distribution | None](), reference.cells.copy()
    quantity = given.get(reference.key)
    for law, cells in quantity.draws if quantity else ():
        if (cells & reference.cells).any():
            laws.add(law)
            left &= ~cells
    return laws | ({None} if left.any() else set())


def cut_to(law: Distribution, between: tuple[float, float] | None, name: str, place: Place) -> Distribution:
    lower, upper = between or (law.lower, law.upper)
    cut = replace(law, lower=max(lower, law.lower), upper=min(upper, law.upper))
    if cut.lower >= cut.upper or not cut.kept > _LEAST_KEPT:
        cause = f'the distribution of "{name}", {law}, gives no chance to {lower:g} to {upper:g}.'
        raise InputError(cause, place, "A distribution is the fit's prior. Widen it, or change `between`.")
    return cut


def unnamed(
    definition: Definition, named: Sequence[ParameterReference]
) -> Iterator[tuple[ParameterReference, Distribution, Place]]:
    """The numbers with distributions, as far as `named` does not reach them."""
    for head, quantities in (("", definition.parameters), ("initial.", definition.initial)):
        for key, quantity in quantities.items():
            for law, cells in quantity.draws:
                whole = find_reference(definition, head + key)
                for other in named:
                    cells = cells & ~other.cells if (other.kind, other.key) == (whole.kind, key) else cells
                if cells.any():
                    by_group = quantity.split is not None and not quantity.split[cells].all()
                    by_group &= len(definition.groups.names) > 1
                    reference = replace(whole, cells=cells, by_group=by_group)
                    first, *others = names_for(definition, reference)
                    name = first + f" and {len(others)} more" * bool(others)
                    yield replace(reference, name=name), law, quantity.place
