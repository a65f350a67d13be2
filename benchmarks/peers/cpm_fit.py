"""A delta-rule fit in cpm-toolbox, on its Numba path. Usage: cpm_fit.py FOLDER.

It reads one subject and the starting points from FOLDER/subject.npz.
"""

import json
import sys
import time
from pathlib import Path

import numba  # noqa: F401 (without it cpm would fall back to plain Python)
import numpy as np
import pandas as pd
from cpm.applications.reinforcement_learning import RLRW
from cpm.optimisation import FminBound, minimise


def main(folder: Path) -> None:
    given = np.load(folder / "subject.npz")
    data = pd.DataFrame(
        {"ppt": 1, "arm_0": 1, "arm_1": 2, "response": given["choice"], "observed": given["choice"]}
    )
    data["reward_0"] = data["reward_1"] = given["reward"]
    model = RLRW(data=data, dimensions=2, parameters_settings=[[0.5, 0, 1], [5, 0, 100]])

    def fit() -> dict[str, float]:
        started = time.perf_counter()
        search = FminBound(
            model=model,
            data=data,
            minimisation=minimise.LogLikelihood.bernoulli,
            initial_guess=given["starts"],
            number_of_starts=len(given["starts"]),
            ppt_identifier="ppt",
            hessian="finite_differences",
            approx_grad=True,
        )
        search.optimise(display=False)
        return {"seconds": time.perf_counter() - started, "nll": float(search.fit[0]["fun"])}

    print(json.dumps({"compile_seconds": fit()["seconds"]}), flush=True)
    for _ in sys.stdin:
        print(json.dumps(fit()), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
