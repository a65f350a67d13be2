"""The oculomotor sequence network in ANNarchy. Usage: annarchy_network.py FOLDER.

It reads the weights and the retinal input of one trial from FOLDER/network.npz, and writes the
rates that they give, without noise, to FOLDER/rates.npz. Then it times the network with noise.

ANNarchy finds a population's maximum a step late, so it cannot compute equation 10 exactly. That
equation is off for the comparison, and runs with the delay for the timing.
"""

import json
import sys
import time
from pathlib import Path

import ANNarchy as ann  # noqa: N813
import numpy as np

RATE = """
unit(m, low, high) = clip((m - low) / (high - low), 0.0, 1.0)
smooth(s) = s * s * (3.0 - 2.0 * s)
"""
TIMED_STEPS = 300_000


def neuron(equations: str, **parameters: float) -> ann.Neuron:
    local = {name: ann.Parameter(value, locality="local") for name, value in parameters.items()}
    return ann.Neuron(parameters=local, equations=equations, functions=RATE)


def build(weights: dict[str, np.ndarray], folder: Path) -> tuple[ann.Network, dict]:
    net = ann.Network(dt=5.0)
    parietal = """
        m += 0.5 * (retina + noise * Uniform(0.0, 1.0) - m)
        r = 110.0 * smooth(unit(m, 0.0, 85.0))
    """
    # The 1e-30 keeps idle cells from decaying into subnormal numbers, which would slow the timing.
    maps = """
        drive = 0.1 * sum(context) + 0.4 * fef + sum(collateral)
        gain = if modulated * max(drive) > 75.0: 75.0 / max(drive) else: 1.0
        m_fef += 0.5 * (sum(pp) + 0.8 * thalamus - 0.6 * sum(fovea) - m_fef)
        m_cd += 0.5 * (gain * drive - m_cd)
        m_snr += 0.5 * (75.0 - r - m_snr)
        passed = if contest >= max(contest): fef - snr - 0.6 * sum(fovea) else: 1e-30
        m_sc += 0.5 * (passed - m_sc)
        m_thalamus += 0.5 * (0.1 * sum(pfc) + fef - snr - m_thalamus)
        fef = peripheral * 100.0 * smooth(unit(m_fef, 0.0, 100.0))
        r = 75.0 * smooth(unit(m_cd, 0.0, 100.0))
        snr = 100.0 * smooth(unit(m_snr, 0.0, 75.0))
        sc = 100.0 * smooth(unit(m_sc, 30.0, 110.0))
        thalamus = 100.0 * smooth(unit(m_thalamus, 0.0, 75.0))
        contest = fef - snr - tie_break
    """
    leaky = """
        m += share * (sum(exc) - m)
        r = 100.0 * smooth(unit(m, 0.0, 100.0))
    """
    pp = net.create(25, neuron(parietal, retina=0.0, noise=0.0))
    circuit = net.create(25, neuron(maps, peripheral=1.0, tie_break=0.0, modulated=0.0))
    pfc, damped, post = (net.create(25, neuron(leaky, share=s)) for s in (0.5, 0.0, 5 / 200))

    near = abs(np.subtract.outer(range(5), range(5))) <= 2
    for pre, target_population, target, matrix in (
        (circuit, circuit, "collateral", 0.6 * np.eye(25) - 0.1 * np.kron(near, near)),
        (pfc, circuit, "context", weights["weights"]),
        (pp, pfc, "exc", 2.0 * weights["pp_weights"]),
        (damped, pfc, "exc", 1.5 * weights["recurrent_weights"]),
        (post, pfc, "exc", 5.0 * weights["sc_weights"]),
    ):
        net.connect(pre, target_population, target).from_matrix(matrix.T, storage_format="dense")
    net.connect(pp[12:13], circuit, "fovea").all_to_all(1.0)
    for pre, target_population, target in (
        (pp, circuit, "pp"),
        (pfc, circuit, "pfc"),
        (pfc, damped, "exc"),
    ):
        net.connect(pre, target_population, target).one_to_one(1.0)
    for layer, target_population, gain in (("thalamus", pfc, 4.0), ("sc", post, 5.0)):
        net.connect(
            circuit, target_population, "exc", ann.Synapse(psp=f"w * pre.{layer}")
        ).one_to_one(gain)
    net.compile(directory=str(folder / "build"), silent=True)

    fovea = np.arange(25) == 12
    damped.share = 5.0 / (100.0 + 500.0 * (np.arange(25) % 5))
    circuit.peripheral, circuit.tie_break = 1.0 * ~fovea, 1e-12 * np.arange(25)
    circuit.m_snr, circuit.snr, circuit.contest = 75.0, 100.0, -100.0 - 1e-12 * np.arange(25)
    pp.m, pp.r = 70.0 * fovea, 110.0 * (70 / 85) ** 2 * (3 - 2 * 70 / 85) * fovea
    return net, {"pp": pp, "circuit": circuit, "pfc": pfc}


def main(folder: Path) -> None:
    given = dict(np.load(folder / "network.npz"))
    started = time.perf_counter()
    net, layers = build(given, folder)
    compile_seconds = time.perf_counter() - started

    circuit, rates = layers["circuit"], []
    for retina in given["retina"]:
        layers["pp"].retina = retina
        net.step()
        rates.append(
            [
                layers["pp"].r,
                circuit.fef,
                circuit.r,
                circuit.snr,
                circuit.sc,
                circuit.thalamus,
                layers["pfc"].r,
            ]
        )
    names = ("pp", "fef", "caudate", "snr", "sc", "thalamus", "context")
    np.savez(folder / "rates.npz", **dict(zip(names, np.transpose(rates, (1, 0, 2)), strict=True)))

    layers["pp"].retina, layers["pp"].noise, circuit.modulated = given["retina"][300], 15.0, 1.0
    print(json.dumps({"compile_seconds": compile_seconds}), flush=True)
    for _ in sys.stdin:
        started = time.perf_counter()
        net.simulate(5.0 * TIMED_STEPS)
        print(json.dumps({"seconds": (time.perf_counter() - started) / TIMED_STEPS}), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
