"""How each claim of Trappenberg, Nakahara and Hikosaka is measured."""

import numpy as np
import xarray as xr

from caudate.papers.claims import Measure
from caudate.papers.estimates import Estimate, bootstrap, mean
from caudate.papers.study import Study
from caudate.papers.trappenberg import experiments as ex
from caudate.papers.trappenberg.experiments import final_response


def _dopamine_left(study: Study) -> Estimate:
    block = ex.two_blocks(study, 0.0).isel(trial=slice(ex.BLOCK))
    bursts = [
        dopamine[rewarded] - ex.BACKGROUND
        for dopamine, rewarded in zip(
            block["dopamine"].values, block["reward"].values > 0, strict=True
        )
    ]
    return mean([burst[-1] / burst[0] if burst[0] else np.nan for burst in bursts])


def _gap_to_reward(study: Study) -> Estimate:
    gaps = [final_response(ex.reward_size(study, r), "critic-1", 1) - r for r in ex.REWARDS]
    return bootstrap(lambda rows: abs(rows.mean(axis=0)).max(), np.transpose(gaps))


def _added_fluctuation(study: Study) -> Estimate:
    def spread(overlap: float) -> xr.DataArray:
        block = ex.two_blocks(study, overlap).isel(trial=slice(ex.BLOCK)).sel(neuron="critic-1")
        return block["response"].where(block["reward"] == 0).std("trial")

    return mean(spread(0.5) - spread(0.0))


def _reversal(study: Study, preset: str) -> Estimate:
    result = ex.reverse_actor(study, preset, 1)
    return mean(
        final_response(result, "reverse-1", 2, 3, 4) - final_response(result, "reverse-1", 1)
    )


def _change_in_adr(study: Study) -> Estimate:
    all_rewarded = final_response(ex.reverse_actor(study, "working", 0), "reverse-1", 1, 2, 3, 4)
    return mean(
        all_rewarded - final_response(ex.reverse_actor(study, "working", 1), "reverse-1", 2, 3, 4)
    )


MEASURES = {
    "2a.rewarded": Measure(lambda s: mean(final_response(ex.two_blocks(s, 0.0), "critic-1", 2))),
    "2a.unrewarded": Measure(lambda s: mean(final_response(ex.two_blocks(s, 0.0), "critic-1", 1))),
    "2b.dopamine": Measure(_dopamine_left),
    "2c.linear": Measure(_gap_to_reward),
    "2d.fluctuation": Measure(_added_fluctuation),
    "3a.slow": Measure(lambda s: mean(final_response(ex.slow_synapse(s), "critic-2", 1))),
    "3b.weak": Measure(lambda s: mean(final_response(ex.weak_synapse(s), "critic-2", 1))),
    "3c.reversed": Measure(lambda s: _reversal(s, "working")),
    "3c.printed": Measure(
        lambda s: _reversal(s, "printed"),
        "Inverting the input in both the output and the learning rule cancels out, so the rewarded "
        "cue still gives the strongest response.",
    ),
    "adr.suppressed": Measure(
        _change_in_adr,
        "With input 1 - x, each rewarded cue adds to the response to the other three, so rewarding "
        "all four enhances it. Only a negated learning rate gives both reversal and suppression.",
    ),
}
