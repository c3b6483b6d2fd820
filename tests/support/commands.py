import json
from dataclasses import dataclass


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def is_one_error(self, *words):
        """Whether the command refused its input in one line that holds these words."""
        lines = self.err.strip().splitlines()
        return self.status == 2 and len(lines) == 1 and all(word in lines[0] for word in words)
