"""Compiling LaTeX tables as a paper would."""

import shutil
import subprocess

import pytest


def complaints_of_pdflatex(tables, folder):
    """Compile the tables in an `article`, and return the log's errors, overflows and lost letters.

    The test is skipped where pdflatex is not installed.
    """
    if shutil.which("pdflatex") is None:
        pytest.skip("pdflatex is not installed")
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (folder / "paper.tex").write_text("\n\n".join([preamble, *tables, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
    log = (folder / "paper.log").read_text("latin-1").splitlines()
    assert any(line.startswith("Output written") for line in log), log[-20:]
    return [line for line in log if line.startswith(("!", r"Overfull \hbox", "Missing character"))]
