"""The numpy that a user would write, which proves nothing."""

import numpy as np
from scipy import linalg


def stationary_vector(generator):
    system = generator.T.copy()
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(system))[-1])


def rate_matrix(down, local, up):
    """R of a QBD in generator form, by cyclic reduction."""
    first, fall, stay, rise = local, down, local, up
    while min(abs(fall).max(), abs(rise).max()) > 1e-16 * abs(stay).max():
        falls, rises = np.hsplit(np.linalg.solve(-stay, np.hstack([fall, rise])), 2)
        returns = rise @ falls
        first, stay = first + returns, stay + returns + fall @ rises
        fall, rise = fall @ falls, rise @ rises
    return up @ np.linalg.inv(-first)


def first_level(down, local, up):
    """R, and level 0 of a QBD in which a move below it stays in it."""
    R = rate_matrix(down, local, up)
    level = stationary_vector(local + down + R @ down)
    return R, level / np.linalg.solve((np.eye(len(R)) - R).T, level).sum()


def qbd_mean(down, local, up):
    R, level = first_level(down, local, up)
    factors = linalg.lu_factor(np.eye(len(R)) - R)
    return level @ R @ linalg.lu_solve(factors, linalg.lu_solve(factors, np.ones(len(R))))


def qbd_levels(down, local, up, last):
    R, level = first_level(down, local, up)
    levels = [level]
    for _ in range(last):
        levels.append(levels[-1] @ R)
    return np.array(levels)


def mg1_mean(blocks):
    """In discrete time: G by the U-based iteration, and Ramaswami's recursion summed."""
    identity = G = np.eye(blocks.shape[1])
    while True:
        sums = [blocks[-1]]
        for block in blocks[-2:0:-1]:
            sums.append(block + sums[-1] @ G)
        G, before = np.linalg.solve(identity - sums[-1], blocks[0]), G
        if abs(G - before).max() < 1e-15:
            break
    stay, *climbs = sums[::-1]
    level, rises = stationary_vector(blocks[0] + stay - identity), sum(climbs)
    factors = linalg.lu_factor((identity - stay - rises).T)
    above = linalg.lu_solve(factors, level @ rises)
    heights = (level + above) @ sum(k * climb for k, climb in enumerate(climbs, 1))
    return linalg.lu_solve(factors, heights).sum() / (1 + above.sum())


def levels_up_to(top, down, local, up, R=None):
    """The mass of each level, by one sweep down and one up, from functions that give its blocks.

    Above the top the levels follow `R`, or do not exist. The top's row is returned too.
    """
    ratios, below = [], local(top) + (0 if R is None else R @ down(top + 1))
    for n in range(top, 0, -1):
        ratios.append(np.linalg.solve(-below.T, up(n - 1).T).T)
        below = local(n - 1) + ratios[-1] @ down(n)
    level = stationary_vector(below)
    masses = [level.sum()]
    for ratio in reversed(ratios):
        level = level @ ratio
        masses.append(level.sum())
    return np.array(masses), level


def two_stage_servers_mean(arrival, rate, servers):
    """M/E2/c, whose phase counts the servers in their second stage."""

    def up(n):
        return arrival * np.eye(min(n, servers) + 1, min(n + 1, servers) + 1)

    def down(n):
        second = rate * np.arange(min(n, servers) + 1.0)
        return second[:, None] * np.eye(len(second), min(n - 1, servers) + 1, k=-1)

    def local(n):
        busy = min(n, servers)
        first = rate * np.arange(busy, 0, -1.0)
        return np.diag(first, 1) - (arrival + rate * busy) * np.eye(busy + 1)

    R = rate_matrix(down(servers + 1), local(servers), up(servers))
    masses, top = levels_up_to(servers, down, local, up, R)
    sums = np.linalg.inv(np.eye(len(R)) - R)
    above, waiting = (top @ R @ sums).sum(), (top @ R @ sums @ sums).sum()
    return (masses @ np.arange(servers + 1) + servers * above + waiting) / (masses.sum() + above)


def birth_death(arrival, service, servers, top):
    weights = np.cumsum(np.log(arrival / (service * np.minimum(np.arange(1, top + 1), servers))))
    weights = np.exp(np.append(0, weights) - weights.max())
    return weights / weights.sum()


def servers_mean(arrival, service, servers):
    """M/M/c, from Erlang's recursion."""
    load, blocked = arrival / service, 1.0
    for n in range(1, servers + 1):
        blocked = load * blocked / (n + load * blocked)
    waits = blocked / (1 - load / servers * (1 - blocked))
    return load + waits * load / (servers - load)


def buffer_densities(generator, rates, top, points):
    """By the eigenvectors of the differential equation, with no rate zero."""
    values, vectors = linalg.eig((generator / rates).T)
    anchors = np.where(values.real > 0, top, 0)

    def modes(x):
        return vectors * np.exp(values * (x - anchors))

    rises, full = rates > 0, stationary_vector(generator)
    system = np.vstack([modes(0)[rises], modes(top)[~rises]])
    weights = np.linalg.solve(system, np.append(np.zeros(rises.sum()), full[~rises]))
    return np.array([(modes(x) @ (weights * values)).real.sum() for x in points])


def sampled_arrivals_wait(start, rates, times):
    """The mean wait of GI/PH/1, by Sengupta's iteration on eigenvectors."""
    ends, T = -rates.sum(axis=1), rates
    while True:
        values, vectors = np.linalg.eig(T)
        R = ((vectors * np.exp(np.outer(times, values)).mean(axis=0)) @ np.linalg.inv(vectors)).real
        T, before = rates + np.outer(R @ ends, start), T
        if abs(T - before).max() < 1e-13:
            break
    ages, restarts = np.linalg.solve(-T.T, start), R @ ends
    return np.linalg.solve(-T.T, ages) @ restarts / (1 + ages @ restarts)
