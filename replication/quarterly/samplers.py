"""The samplers on c and on the benchmark, and the paper's sampler at ten times the paper's length."""

import trendcycle as tc

from replication.common import arguments

SAMPLERS = ["nuts", "pymc-nuts", "metropolis", "scam", {"sampler": "metropolis", "thin": 100}]

if __name__ == "__main__":
    data, out = arguments(__doc__)
    for name in ("c", "benchmark"):
        study = tc.compare_samplers(name, data, SAMPLERS, store=out / "tasks")
        study.save(out / name, overwrite=True)
        print(study, study.tables["samplers"].round(3).T.to_string(), sep="\n\n", flush=True)
