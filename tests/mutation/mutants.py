"""A seeded sample of mutants, and importing the package with one of them."""

import ast
import hashlib
import sys
from collections import Counter
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path
from typing import NamedTuple

from .areas import AREAS
from .operators import replacements

ROOT = Path(__file__).parents[2]
_PACKAGE = ROOT / "pyomo_ssal"
#: Breaks that once went unnoticed: area, file, the expression, and what stands in its place.
_KNOWN = {
    "block-capacity": (
        "column_generation",
        "search/column_generation/blocks.py",
        "[rows.capacity, rows.upper, cost[columns], demand_of[columns]]",
        "[rows.upper, cost[columns], demand_of[columns]]",
    ),
    "side-decimals": ("presolve", "presolve/dominance.py", "decimal_places(limit / size)", "0"),
}


class Mutant(NamedTuple):
    name: str
    area: str
    file: str
    #: The file's syntax tree, a node of it, and what takes that node's place.
    tree: ast.Module
    old: ast.expr
    new: ast.expr

    def __str__(self):
        change = f"{ast.unparse(self.old)}  ->  {ast.unparse(self.new)}"
        return f"{self.name} {self.file}:{self.old.lineno}  {change}"

    def install(self):
        """Make later imports see the change. No file is changed, so compiled code stays valid."""
        path = str(_PACKAGE / self.file)
        tree = ast.fix_missing_locations(_Replacing(self.old, self.new).visit(self.tree))
        sys.meta_path.insert(0, _Finder(path, compile(tree, path, "exec")))
        if self._is_in_a_kernel():
            _compile_afresh(AREAS[self.area].kernels)

    def _is_in_a_kernel(self):
        # Separation compiles the plain functions of its lifting.
        return self.file.endswith("lifting.py") or "jit.compiling" in ast.unparse(self.tree)


def sample(seed, per_area):
    """Draw by a hash of each change, so that edits elsewhere leave the sample as it is."""

    def rank(mutant):
        return _digest(seed, mutant.name)

    drawn = [sorted(_mutants_in(area), key=rank)[:per_area] for area in AREAS]
    return [mutant for mutants in drawn for mutant in mutants] + list(_known())


def by_name(name):
    area = name.partition("-")[0]
    return {each.name: each for each in (_mutants_in(area) if area in AREAS else _known())}[name]


def _mutants_in(area):
    for source in AREAS[area].sources:
        file, _, functions = source.partition(":")
        tree, seen = ast.parse((_PACKAGE / file).read_text("utf-8")), Counter()
        for function, old in _nodes(tree, functions.split(",") if functions else None):
            for new in replacements(old):
                change = file, function, ast.unparse(old), ast.unparse(new)
                seen[change] += 1
                name = f"{area}-{_digest(*change, seen[change])[:6]}"
                yield Mutant(name, area, file, tree, old, new)


def _nodes(tree, wanted):
    """Yield each node in the bodies of these functions, or of all, once."""
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    owners = {
        node: function.name
        for function in functions
        if wanted is None or function.name in wanted
        for statement in function.body
        for node in ast.walk(statement)
    }
    return ((name, node) for node, name in owners.items())


def _known():
    for name, (area, file, old, new) in _KNOWN.items():
        tree = ast.parse((_PACKAGE / file).read_text("utf-8"))
        (node,) = (node for _, node in _nodes(tree, None) if ast.unparse(node) == old)
        yield Mutant(name, area, file, tree, node, ast.parse(new, mode="eval").body)


def _digest(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()


class _Replacing(ast.NodeTransformer):
    def __init__(self, old, new):
        self._old, self._new = old, new

    def visit(self, node):
        return self._new if node is self._old else self.generic_visit(node)


class _Finder:
    """Gives one file other code than it holds."""

    def __init__(self, path, code):
        self._path, self._code = path, code

    def find_spec(self, name, path, target=None):
        spec = PathFinder.find_spec(name, path) if name.startswith("pyomo_ssal.") else None
        if spec is None or spec.origin != self._path:
            return None
        spec.loader = SourceFileLoader(name, self._path)
        spec.loader.get_code = lambda _: self._code
        return spec


def _compile_afresh(folders):
    """Keep the kernels of these folders from reading the cache, and from writing to it."""
    from pyomo_ssal.jit import background, compiling  # noqa: F401
    from pyomo_ssal.jit.caching import KernelCache

    packages = tuple(f"pyomo_ssal.{folder.replace('/', '.')}." for folder in folders)
    background.is_enabled = False  # A child process would compile the unbroken code.

    def unless_broken(method):
        return lambda cache, *rest: (
            None if cache._name.startswith(packages) else method(cache, *rest)
        )

    for name in "has", "load_overload", "save_overload":
        setattr(KernelCache, name, unless_broken(getattr(KernelCache, name)))
