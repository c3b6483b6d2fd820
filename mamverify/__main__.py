"""Where the command starts, as a process of its own."""

import atexit
import gc

_OBJECTS_AT_START, _OBJECTS_BETWEEN_COLLECTIONS = 300_000, 10_000


def run() -> None:
    # Imports make many objects and no garbage, so a short command collects none, even at its exit.
    gc.set_threshold(_OBJECTS_AT_START)
    gc.callbacks.append(lambda *_: gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS))
    atexit.register(gc.freeze)
    from mamverify.cli import main

    main()


if __name__ == "__main__":
    run()
