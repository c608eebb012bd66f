"""The samplers on c and the benchmark, and the paper's models against each other."""

from common import arguments

import trendcycle as tc

SAMPLERS = ["nuts", "pymc-nuts", "metropolis", "scam", {"sampler": "metropolis", "thin": 100}]
SCORING = {"first": "2013Q3", "draws": 1250}

if __name__ == "__main__":
    data, out = arguments(__doc__)
    store = out / "tasks"
    studies = {
        "samplers-c": lambda: tc.compare_samplers("c", data, SAMPLERS, store=store),
        "steps": lambda: tc.compare_models([*"abcde", "benchmark"], data, **SCORING, store=store),
        "samplers-benchmark": lambda: tc.compare_samplers("benchmark", data, SAMPLERS, store=store),
        "lags": lambda: tc.compare_models(["benchmark", "benchmark-lags"], data, **SCORING, store=store),
    }
    for name, run in studies.items():
        study = run()
        study.save(out / name, overwrite=True)
        print(study, next(iter(study.tables.values())).round(3).T.to_string(), sep="\n\n", flush=True)
