"""One process of a scale-out test: prints its results as JSON.

Arguments: a scenario, then either a number of CPU devices or a rank among two processes.
"""

import json
import os
import sys

import jax
import numpy as np

import jaxorder as jo
from jaxorder._resampling import tasks


def results():
    x, y = np.random.default_rng(0).exponential(size=(2, 300))
    sources = [lambda rng, size: rng.exponential(size=size)] * 2
    return {
        "null": jo.icx_test(x, y, n_resamples=2001, rng=0).null_distribution.tolist(),
        "pvalues": jo.power(jo.icx_test, sources, 20, n_replications=151, rng=0).pvalues.tolist(),
    }


def main(scenario, number):
    if scenario == "devices":
        jax.config.update("jax_num_cpu_devices", number)
    else:
        jax.distributed.initialize(
            "127.0.0.1:29517",
            num_processes=2,
            process_id=number,
            coordinator_bind_address="127.0.0.1:29517",
            cluster_detection_method="deactivate",
        )
    devices, jobs = set(), []
    compile_for, execute = tasks.compile_for, tasks.start

    def noting_device(program, device):
        devices.add(device.id)
        return compile_for(program, device)

    def noting_job(batch, job, *rest):
        if scenario == "lost" and number == 1:
            os._exit(1)
        jobs.append(job.size)
        return execute(batch, job, *rest)

    tasks.compile_for, tasks.start = noting_device, noting_job
    try:
        report = results() | {"devices": len(devices), "jobs": jobs.copy()}
        if scenario == "processes":
            report["seed"] = jo.icx_test([1, 2], [3, 4], backend="numpy", n_resamples=1).seed
            try:
                jo.icx_test([1, 2, 3 + number], [3, 4], rng=0)
            except ValueError as error:
                report["mismatch"] = str(error)
    except RuntimeError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        os._exit(0)  # an orderly exit would wait for the lost process
    print(json.dumps(report))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
