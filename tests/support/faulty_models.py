"""Models that go wrong inside a sweep's worker process."""

import os
import signal
import sys
import time

from mamverify.models.qbd import QBD


class Deadly(QBD):
    """Kills its process, as a lack of memory would; only once, if it has a file for a `cure`."""

    cure = None

    def describe(self):
        if self.cure is None or not self.cure.exists():
            if self.cure is not None:
                self.cure.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().describe()


class Heavy(QBD):
    """Takes 400 MB once it is in hand, and long enough for joblib to look at the memory."""

    def describe(self):
        self.ballast = b"x" * 400_000_000
        time.sleep(1.1)
        return super().describe()


class Stuck(QBD):
    """A measured run on it stays for hours in one C call, which no signal handler interrupts."""

    def float_equation(self):
        frame = sys._getframe()
        while frame := frame.f_back:
            if frame.f_code.co_name == "measure":
                sum(range(10**12))
        return super().float_equation()
