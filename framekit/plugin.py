"""The names that a plugin is written against."""

from framekit._arrays import (
    EPS,
    Array,
    Bounds,
    LinearMap,
    along_axes,
    blocks,
    by_parts,
    mesh,
    norm,
    padded,
    reserve,
)
from framekit._box import check_interval
from framekit._callable import as_function, call
from framekit._component import check_count, check_number, supports
from framekit._dictionary import (
    Dictionary,
    Differentiable,
    Integrable,
    IntervalDictionary,
    Separable,
    Singular,
)
from framekit._domain import Boundary, Domain
from framekit._expression import Expression
from framekit._fit import dictionary_on
from framekit._grid import Axis, FastTransform, Grid, Transform, transform_of
from framekit._problem import Candidate, Criterion, Problem, Verdict, singular_points
from framekit._quadrature import gauss_rule
from framekit._registry import choose, hookimpl, operation
from framekit._samples import Batch, describe_point
from framekit._scaling import scaled
from framekit._search import Sampled, Search, Strategy, Trial
from framekit._system import (
    Dual,
    Kronecker,
    Orthogonal,
    Sampler,
    Solver,
    Sweep,
    Sweeping,
    System,
)

__all__ = [
    "EPS",
    "Array",
    "Axis",
    "Batch",
    "Boundary",
    "Bounds",
    "Candidate",
    "Criterion",
    "Dictionary",
    "Differentiable",
    "Domain",
    "Dual",
    "Expression",
    "FastTransform",
    "Grid",
    "Integrable",
    "IntervalDictionary",
    "Kronecker",
    "LinearMap",
    "Orthogonal",
    "Problem",
    "Sampled",
    "Sampler",
    "Search",
    "Separable",
    "Singular",
    "Solver",
    "Strategy",
    "Sweep",
    "Sweeping",
    "System",
    "Transform",
    "Trial",
    "Verdict",
    "along_axes",
    "as_function",
    "blocks",
    "by_parts",
    "call",
    "check_count",
    "check_interval",
    "check_number",
    "choose",
    "describe_point",
    "dictionary_on",
    "gauss_rule",
    "hookimpl",
    "mesh",
    "norm",
    "operation",
    "padded",
    "reserve",
    "scaled",
    "singular_points",
    "supports",
    "transform_of",
]
