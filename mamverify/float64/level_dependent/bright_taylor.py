from collections.abc import Iterator

from mamverify.models.exact import Floats
from mamverify.models.level_dependent import LevelDependentEquation
from mamverify.models.step import Step, log10
from mamverify.models.truncation import truncations


def bright_taylor(equation: LevelDependentEquation[Floats]) -> Iterator[Step[Floats]]:
    """Run down from a level that doubles. A level costs three products and an inverse."""
    for top, R, remainder in truncations(equation.model.rows):
        yield Step(R.copy, log10(remainder), {"truncation_level": top})
