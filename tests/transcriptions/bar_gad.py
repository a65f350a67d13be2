"""Bar-Gad, Ruppin and Bergman, equations 1 to 6."""

import numpy as np


def normals(draws, count):
    radius, angle = draws.random((count, 2)).T
    return np.sqrt(-2 * np.log(1 - radius)) * np.cos(2 * np.pi * angle)


class Network:
    def __init__(self, w, u, eta=2e-4, solve=True, limits=True, bounded=True):
        self.w, self.u = w.copy(), u.copy()
        self.a, self.b = np.zeros((len(w), len(w))), np.zeros((len(u), len(u)))
        self.eta, self.solve, self.limits, self.bounded = eta, solve, limits, bounded

    def settling(self, lateral):
        identity = np.eye(len(lateral))
        return np.linalg.inv(identity - lateral) if self.solve else identity + lateral

    def present(self, c, r):
        """Learn from one example, and return its mean squared reconstruction error."""
        to_s, to_g = self.settling(self.a) @ self.w, self.settling(self.b) @ self.u
        s = to_s @ c  # 1
        g = to_g @ s  # 4
        error = np.mean((c - to_s.T @ (to_g.T @ g)) ** 2)
        shrink = abs(r) if self.bounded else r
        self.w += self.eta * (r * np.outer(s, c) - shrink * s[:, None] ** 2 * self.w)  # 2
        self.a -= self.eta * (np.outer(s, s) + s[:, None] ** 2 * self.a)  # 3
        self.u += self.eta * (np.outer(g, s) - g[:, None] ** 2 * self.u)  # 5
        self.b -= self.eta * (np.outer(g, g) + g[:, None] ** 2 * self.b)  # 6
        np.fill_diagonal(self.a, 0)
        np.fill_diagonal(self.b, 0)
        if self.limits:
            self.w = np.maximum(self.w, 0)
            self.u, self.a, self.b = (np.minimum(m, 0) for m in (self.u, self.a, self.b))
        return error
