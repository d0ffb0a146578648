import ast
import re

from assortment_gym.model.compiled import kernel_sources
from assortment_gym.version import sources


def test_all_that_a_kernel_takes_from_the_project_is_in_the_key_of_the_cache():
    """A constant is frozen into the machine code, so its file must make the cache stale too."""
    keyed, outside = kernel_sources(), []
    assert {"model/serving.py", "model/compiled.py", "agents/policy.py"} <= keyed.keys()
    for name, source in sources().items():
        tree = ast.parse(source)
        homes = {
            alias.asname or alias.name: f"{node.module}.{alias.name}".split(".")[1:]
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("assortment_gym")
            for alias in node.names
        }
        kernels = [
            node
            for node in ast.walk(tree)
            if isinstance(node, ast.FunctionDef)
            and any(re.search("kernel|jit", ast.unparse(each)) for each in node.decorator_list)
        ]
        assert name in keyed or not kernels
        lines = (line for kernel in kernels for line in kernel.body)
        used = {node.id for line in lines for node in ast.walk(line) if isinstance(node, ast.Name)}
        outside += [
            (name, word)
            for word in used & homes.keys()
            if not {"/".join(path) + ".py" for path in (homes[word], homes[word][:-1])}
            & keyed.keys()
        ]
    assert outside == []
