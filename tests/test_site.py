"""The site's settings render what the manual holds, and a fault in a page fails the build.

`make docs` builds the manual itself. These tests build a small site with the same settings.
"""

import re
import subprocess
import sys
from html import unescape

import pytest

from tests.installing import ROOT

INDEX = "# Index\n\n```{toctree}\n../README\nsound\nfaulty\nreference/dynamics\n```\n"
README = "# Readme\n\n## The paper's `plan`\n"
SOUND = r"""# Sound

[Heading](../README.md#the-papers-plan), [example](../examples/agent.py) and $v_i$.

$$\frac{a}{b} \log x$$

```{eval-rst}
.. autoclass:: assortment_gym.envs.AssortInvEnv

.. autoclass:: assortment_gym.Instance
   :members:

.. autoclass:: assortment_gym.agents.sb3_vec_env.AssortInvVecEnv

.. autodata:: assortment_gym.agents.AGENTS
   :no-value:
```

```{commands}
```
"""
FAULTS = {
    "gone.md": "[page](gone.md)",
    "gone.py": "[file](../examples/gone.py)",
    "gone.png": "![picture](gone.png)",
    "gone-there": "[anchor](sound.md#gone-there)",
    "gone-here": "[anchor](#gone-here)",
    r"\gone": r"$\gone x$",
    "cannot typeset": r"$\left( x$",
}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Return the finished build's process, and the HTML of the page without faults."""
    folder = tmp_path_factory.mktemp("site")
    files = {
        "README.md": README,
        "examples/agent.py": "",
        "docs/index.md": INDEX,
        "docs/sound.md": SOUND,
        "docs/reference/dynamics.md": "# A page that the docstring of Instance links to",
        "docs/faulty.md": "\n\n".join(["# Faulty", *FAULTS.values()]),
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    sphinx = [sys.executable, "-m", "sphinx", "--fail-on-warning", "--conf-dir", "docs"]
    build = subprocess.run(
        [*sphinx, folder, folder / "build"], cwd=ROOT, capture_output=True, text=True, check=False
    )
    page = folder / "build/docs/sound.html"
    assert page.exists(), build.stderr
    return build, page.read_text(encoding="utf-8")


def text_of(html):
    return unescape(re.sub(r"<[^>]*>", "", html))


def test_each_fault_is_reported_and_the_build_fails(site):
    build, _ = site
    assert build.returncode != 0
    warnings = [line for line in build.stderr.splitlines() if re.search("WARNING|ERROR", line)]
    assert [fault for fault in FAULTS if fault not in "\n".join(warnings)] == []
    assert [line for line in warnings if "faulty.md" not in line] == []


def test_links_and_formulas_work_without_a_network(site):
    _, html = site
    assert 'href="../README.html#the-paper-s-plan"' in html
    assert re.search(r'href="../_downloads/\w+/agent.py"', html)
    assert "<msub><mi>v</mi><mi>i</mi></msub>" in html
    assert re.search(r'</mfrac><mo lspace="0\.\d+em" rspace="0\.\d+em">log</mo>', html)
    assert not re.search(r'<(script|link|img)[^>]*(src|href)="(https?:)?//', html)


def test_markdown_in_docstrings_is_rendered(site):
    _, html = site
    assert '<p class="rubric">Observation</p>' in html
    assert re.search(r"<td><p><code[^>]*><span[^>]*>total_sales<", html)
    assert re.search(r"<li><p><code[^>]*><span[^>]*>lead_time<", html)
    assert "loss per unit left unsold: its cost" in text_of(html)
    assert "`horizon`" not in text_of(html)


def test_reference_has_signatures_constants_and_options(site):
    text = text_of(site[1])
    assert re.search(r"class AssortInvVecEnv\(\s*num_envs", text)
    assert re.search(r"class Instance\(\s*attractions: ArrayLike,", text)
    assert "The name of each agent" in text
    assert "--scenario NAME" in text
    assert "if --seeds is a number" in text
    assert "--workers, --scheduler: as for compare." in text
