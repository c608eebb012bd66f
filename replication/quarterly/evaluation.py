"""The paper's out-of-sample exercise, beside its table of relative RMSEs."""

import trendcycle as tc

from replication.common import arguments, print_table

HORIZONS = (1, 2, 4, 8)
MODELS = ("benchmark", "bvar", "bvar-plr", "ucsv")
# In hundredths, by series and model.
PUBLISHED = {
    "gdp": ("100 102 104 111", "95 96 104 121", "94 97 104 116"),
    "employment": ("94 95 99 107", "76 75 82 101", "75 75 81 95"),
    "unemployment": ("82 80 81 81", "68 72 84 102", "63 65 75 85"),
    "oil": ("106 108 112 110", "109 118 126 134", "108 119 126 135"),
    "cpi": ("97 95 95 85", "91 97 112 107", "86 92 105 95", "100 99 98 96"),
    "core": ("100 95 89 83", "103 113 122 130", "97 104 112 113", "101 99 96 91"),
    "uom": ("103 101 111 102", "104 109 115 129", "99 104 110 116"),
    "spf": ("100 97 91 86", "106 118 128 133", "106 124 142 131"),
}

if __name__ == "__main__":
    data, out = arguments(__doc__)
    study = tc.evaluate("benchmark", data, store=out / "tasks")
    study.save(out, overwrite=True)
    print(study)
    ours, rows, gaps = (
        study.tables["scores"].set_index(["model", "series", "horizon"]),
        [],
        {m: [] for m in MODELS},
    )
    for series, columns in PUBLISHED.items():
        for h, horizon in enumerate(HORIZONS):
            rows.append({"series": series, "h": horizon} | dict.fromkeys(MODELS, ""))
            for model, column in zip(MODELS, columns, strict=False):
                cell, published = ours.loc[model, series, horizon], int(column.split()[h]) / 100
                stars = cell["stars"].replace("*", r"\*")
                rows[-1][model] = f"{cell['relative_rmse']:.2f}{stars} ({published:.2f})"
                gaps[model].append(abs(cell["relative_rmse"] - published))
    print_table(rows)
    for model, sizes in gaps.items():
        print(
            f"{model}: {sum(size <= 0.1 for size in sizes)} of {len(sizes)} within 0.10; at most {max(sizes):.2f}"
        )
