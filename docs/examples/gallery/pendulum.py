import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import framekit as fk


def period(amplitude):
    def motion(t, state):
        return state[1], -np.sin(state[0])

    swing = solve_ivp(
        motion, (0, 9), [amplitude, 0], events=lambda t, s: s[0], rtol=1e-11, atol=1e-12
    )
    return 4 * swing.t_events[0][0]


T = fk.fit(period, (0.1, 3), tol=1e-7, max_evaluations=100)
T.export("period.c", name="period")
print(f"T(2) = {T(2):.5f}")

_, ax = plt.subplots(figsize=(6, 3), layout="constrained")
T.plot(ax=ax).set(xlabel="amplitude", ylabel="period")
ax.plot(T.samples[0], T.samples[1], "k.", label="calls of the model")
ax.legend()
plt.savefig("pendulum.png")
