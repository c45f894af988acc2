"""Boundary-value problems and eigenvalues, by collocation.

u = solve(D(2, 0) + D(0, 2), rhs, domain, [Dirichlet(g)], tol=1e-8)
"""

from framekit.plugin import publish
from framekit_equations._conditions import Dirichlet, Neumann, Robin
from framekit_equations._eigs import eigs
from framekit_equations._operator import D, Operator
from framekit_equations._solve import solve

__all__ = ["D", "Dirichlet", "Neumann", "Operator", "Robin", "eigs", "solve"]
publish(__name__)
