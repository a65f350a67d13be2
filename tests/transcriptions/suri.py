"""Suri, Bargas and Arbib in the T-maze, with Table 2's numbering of events and components."""

import numpy as np

GREEN, RED, BLUE, REWARD = range(4)
FIRST = [0, 3, 6, 12, 13, 14, 15, 17]


class Maze:
    def __init__(
        self,
        draws,
        nu=0.001,
        beta=0.5,
        kappa=0.8,
        alpha=0.1,
        epsilon=0.45,
        eta=180,
        phi=0.1,
        printed=False,
    ):
        self.draws, self.printed = draws, printed
        self.beta, self.kappa, self.alpha, self.epsilon, self.eta, self.phi = (
            beta,
            kappa,
            alpha,
            epsilon,
            eta,
            phi,
        )
        self.v = np.zeros((8, 19))
        self.v[REWARD, FIRST[:3]] = nu
        self.w_syn = np.full(2, 5.0)
        self.dopamine = []

    def experiment(self):
        """(phase, act or None, reaction time) for every presentation."""
        rows, steps, waited = [], 0, 0
        while steps < 800:
            act, t_act = self.present("explore")
            steps += len(self.dopamine[-1])
            waited += 6 if act is None else min(t_act + 1, 6)
            rows.append(("exploration", act, 100 * waited))
            waited *= act is None
        self.present("feed")
        rows.append(("rewarded", None, 0))
        acts = waited = 0
        for _ in range(250):
            act, t_act = self.present("test")
            waited += 6 if act is None else min(t_act + 1, 6)
            rows.append(("test", act, 100 * waited))
            waited *= act is None
            acts += act is not None
            if acts == 19:
                break
        return rows

    def present(self, phase):
        draws = self.draws.random((2, 2))
        up, age = draws[:, 0] < 0.5, np.floor(5 * draws[:, 1])
        w_mem, potential, cortex = np.zeros((3, 2))
        da, trace, p, u = 0.0, np.zeros(19), np.zeros(8), np.zeros(8)
        act = t_act = None
        colour, colour_on, reward_at, end = (
            (GREEN, 0, 3, 4) if phase == "feed" else (None, None, None, 6)
        )

        def blue(t):
            return float(phase != "feed" and 0 <= t < 6 and (t_act is None or t <= t_act))

        self.dopamine.append([])
        t = -2
        while t <= end:
            w_mem = np.clip(0.8 * w_mem + self.eta * da * (potential + 48), -9, 9)  # 1
            self.w_syn = self.w_syn + self.epsilon * da * (potential + 41) * blue(t - 2)  # 5
            drive = self.w_syn * blue(t - 1)
            flips = age > 4 + np.where(up, 1, -1) * self.phi * (w_mem + drive)  # 6
            up, age = up ^ flips, np.where(flips, 0, age) + 1
            e_sub = np.maximum(np.where(up, -47.0, -69.0) + drive, -82)  # 7
            y = 6 * np.tanh(0.3 * (e_sub + w_mem + 46) / 6)  # 3
            potential = np.where(e_sub > -46, -46 + 6 * y, e_sub)  # 4
            y = y if self.printed else np.maximum(y, 0)
            thalamus = np.zeros(2) if (y > 0).all() else y  # 8, 9
            cortex = 0.7 * cortex + thalamus  # 11
            if phase != "feed" and act is None and 0 <= t <= 6 and cortex.max() > 2.6:  # 12
                act, t_act = int(cortex.argmax()), t
                colour, colour_on = (RED, GREEN)[act], t + 1
                reward_at = t + 4 if phase == "test" and act == 1 else None
                end = t + 4 + (reward_at is not None)

            x, now = np.zeros(19), np.zeros(8)
            now[BLUE], now[REWARD], now[4:6] = 0.05 * blue(t), t == reward_at, self.alpha * thalamus
            if blue(t) and t >= 1:
                x[FIRST[BLUE] + t - 1] = 0.05
            if colour is not None:
                now[colour] = 0 <= t - colour_on < 3
                if 1 <= t - colour_on <= 3:
                    x[FIRST[colour] + t - colour_on - 1] = 1
            x[12], x[13:15] = u[REWARD], now[4:6]
            if act is not None and t - t_act < 2:
                now[6 + act] = x[FIRST[6 + act] + t - t_act] = 1

            links = self.v[:, FIRST] * (np.eye(8) if self.printed else 1 - np.eye(8))
            predicted = np.clip(self.v @ x, -10, 10)  # 13a
            for _ in range(2):
                predicted = np.clip(self.v @ x + self.kappa * links @ predicted, -10, 10)  # 13b, c
            error = u + 0.98 * predicted - p  # 14
            newer = 0.3 * trace + 0.7 * x  # 16
            self.v += self.beta * np.outer(error, newer if self.printed else trace)  # 15
            da, trace, p, u = error[REWARD], newer, predicted, now  # 17
            self.dopamine[-1].append(da)
            t += 1
        return act, t_act
