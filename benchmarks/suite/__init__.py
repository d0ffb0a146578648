"""The suite: fixed tasks and one score, which ranks an agent among stored baselines.

`tasks` defines the tasks, `entering` plays agents on them, `scores` turns profits into scores, and
`suite_result` presents those. `stored_results` reads the references and the baselines that come
with the package, and `remaking` updates the baselines. See docs/reference/suite.md.
"""
