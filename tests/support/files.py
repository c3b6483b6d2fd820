"""BuTools' worked QBD, whose G is known exactly, and ways to save it."""

from fractions import Fraction

import numpy as np

DOWN = np.array([[0.0, 0.0], [3.0, 4.0]])
LOCAL = np.array([[-6.0, 5.0], [3.0, -12.0]])
UP = np.array([[1.0, 0.0], [2.0, 0.0]])
BLOCKS = {"down": DOWN, "local": LOCAL, "up": UP}
DRIFT = -17 / 13
EXACT_G = [[Fraction(3, 7), Fraction(4, 7)]] * 2
G = np.array(EXACT_G, dtype=float)
TYPED = "down = [0 0; 3 4]\nlocal = [-6 5; 3 -12]\nup = [1 0; 2 0]\n"


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def is_the_example(model):
    return all(np.array_equal(model.arrays()[name], block) for name, block in BLOCKS.items())
