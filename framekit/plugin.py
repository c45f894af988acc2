"""The names that a plugin is written against."""

from framekit._base.arrays import (
    EPS,
    Array,
    Bounds,
    LinearMap,
    along_axes,
    axes_of,
    blocks,
    by_parts,
    keeping_masks,
    mesh,
    norm,
    padded,
    reserve,
)
from framekit._base.errors import BudgetError
from framekit._base.public import publish
from framekit._base.quadrature import gauss_rule
from framekit._base.threads import cached_property, fork_safe_lock
from framekit._driver.fit import dictionary_on
from framekit._driver.loop import Refinement, iterate
from framekit._driver.search import Sampled, Search
from framekit._expressions.axes import usual_names
from framekit._expressions.callable import as_function, call
from framekit._expressions.expression import Expression
from framekit._interfaces.box import check_interval
from framekit._interfaces.criterion import Candidate, Criterion, Measuring, Verdict
from framekit._interfaces.dictionary import (
    Dictionary,
    Differentiable,
    Integrable,
    IntervalDictionary,
    Piecewise,
    Scalar,
    Separable,
    Singular,
)
from framekit._interfaces.domain import (
    FEW_AXES,
    Boundary,
    Domain,
    DomainLike,
    names_of,
    require_few_axes,
)
from framekit._interfaces.grid import Axis, FastTransform, Grid, Transform, transform_of
from framekit._interfaces.problem import Problem, singular_points
from framekit._interfaces.sampler import Sampler
from framekit._interfaces.samples import Batch, describe_point
from framekit._interfaces.scaling import scaled
from framekit._interfaces.solver import Solver, Sweep, Sweeping
from framekit._interfaces.splines import (
    Band,
    Banded,
    Changing,
    Jointed,
    band_of,
    complete_size,
    edges_of,
    is_nested,
    joints_of,
)
from framekit._interfaces.strategy import Proposal, Strategy, Trial
from framekit._interfaces.system import (
    Dual,
    Kronecker,
    Orthogonal,
    Sparse,
    System,
)
from framekit._registry.component import check_count, check_number, supports
from framekit._registry.plugins import (
    bidders,
    check_enabled,
    choose,
    component_class,
    hookimpl,
    is_enabled,
    operation,
)
from framekit._result.approximation import Operations, axis_names, operations, reported

__all__ = [
    "EPS",
    "FEW_AXES",
    "Array",
    "Axis",
    "Band",
    "Banded",
    "Batch",
    "Boundary",
    "Bounds",
    "BudgetError",
    "Candidate",
    "Changing",
    "Criterion",
    "Dictionary",
    "Differentiable",
    "Domain",
    "DomainLike",
    "Dual",
    "Expression",
    "FastTransform",
    "Grid",
    "Integrable",
    "IntervalDictionary",
    "Jointed",
    "Kronecker",
    "LinearMap",
    "Measuring",
    "Operations",
    "Orthogonal",
    "Piecewise",
    "Problem",
    "Proposal",
    "Refinement",
    "Sampled",
    "Sampler",
    "Scalar",
    "Search",
    "Separable",
    "Singular",
    "Solver",
    "Sparse",
    "Strategy",
    "Sweep",
    "Sweeping",
    "System",
    "Transform",
    "Trial",
    "Verdict",
    "along_axes",
    "as_function",
    "axes_of",
    "axis_names",
    "band_of",
    "bidders",
    "blocks",
    "by_parts",
    "cached_property",
    "call",
    "check_count",
    "check_enabled",
    "check_interval",
    "check_number",
    "choose",
    "complete_size",
    "component_class",
    "describe_point",
    "dictionary_on",
    "edges_of",
    "fork_safe_lock",
    "gauss_rule",
    "hookimpl",
    "is_enabled",
    "is_nested",
    "iterate",
    "joints_of",
    "keeping_masks",
    "mesh",
    "names_of",
    "norm",
    "operation",
    "operations",
    "padded",
    "publish",
    "reported",
    "require_few_axes",
    "reserve",
    "scaled",
    "singular_points",
    "supports",
    "transform_of",
    "usual_names",
]
publish(__name__)
