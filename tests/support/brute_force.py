import numpy as np


def distance_by_brute_force(vertices, points):
    starts, sides = vertices, np.roll(vertices, -1, axis=0) - vertices
    least, inside = np.full(len(points), np.inf), np.zeros(len(points), bool)
    for start, side in zip(starts, sides):
        relative = points - start
        share = np.clip(relative @ side / (side @ side), 0, 1)
        least = np.minimum(least, np.hypot(*(relative - share[:, None] * side).T))
        if side[1]:
            level = relative[:, 1] / side[1]
            inside ^= ((relative[:, 1] > 0) != (relative[:, 1] > side[1])) & (relative[:, 0] < level * side[0])
    return np.where(inside, -least, least)
