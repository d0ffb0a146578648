"""The experiments of Liang, Mao and Wang (arXiv 2304.02022). docs/methods/paper.md has their
results.

`reproduction` names the experiments and runs them. `regret_curves`, `profit_box_plots` and
`estimators` implement them.
"""
