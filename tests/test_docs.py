"""The manual's examples run as written."""

import re
from pathlib import Path

import pytest

import trendcycle as tc

from support.fits import fabricated_fit

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def folder_with_a_run(tmp_path_factory):
    return (
        fabricated_fit(tc.get_model("benchmark-no-spf")).save(tmp_path_factory.mktemp("docs") / "run").parent
    )


@pytest.mark.parametrize("page", ["language", "forecasts", "results"])
def test_examples(page, folder_with_a_run, monkeypatch):
    monkeypatch.chdir(folder_with_a_run)
    blocks = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8"), re.DOTALL
    )
    assert blocks
    exec("\n".join(blocks), {})


def test_links_lead_to_files():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
