"""What a proven reference costs when it is not in the cache."""

import mamverify as mv

from . import measured, plan


class Proof(measured.Measured):
    param_names = ("case",)
    params = ([case for chosen in plan.FAMILIES.values() for case in chosen["references"]],)
    aim = plan.DIGITS
    time_reference = mv.Series.time_solve
    time_solve = track_failed = track_iterations = None
    track_digits_lost = track_entrywise_digits_lost = None

    def score(self, case: str) -> dict[str, float]:
        measured.model(case)
        self.solve(self.params[0][0])  # a small case, whose proof makes the imports
        return {"digits": self.aim}

    def solve(self, case: str) -> None:
        mv.reference(measured.model(case), plan.DIGITS, cache=False)

    def peakmem_reference(self, case: str) -> None:
        self.solve(case)
