"""The circuits among which the planner chooses: a register, a kind of step, control and readout."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from cqpe_hw.classical.bias import BiasLaw, modelled_bias, plaquette_bias, surveyed_bias
from cqpe_hw.classical.modelled import modelled_prior
from cqpe_hw.classical.modelled_spectrum import modelled_spectrum
from cqpe_hw.classical.prior import Prior, surveyed_prior
from cqpe_hw.classical.unsolved import bias_scale, unsolved_prior
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.planning.design import MAX_FOLDED_QUBITS, Design
from cqpe_hw.planning.plan import ExpectedSpectrum
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.scheme import Scheme
from cqpe_hw.planning.strengths import needed_signal_to_noise
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.system import HARTREE
from cqpe_hw.steps.corrected import corrected_steps
from cqpe_hw.steps.counted import counted_step
from cqpe_hw.steps.local import closed_shell, counted_local_steps, local_steps
from cqpe_hw.steps.plaquettes import plaquette_step
from cqpe_hw.steps.step import TrotterStep, fourth_order_steps
from cqpe_hw.steps.truncation import RARE_SHARES, T_RARE_SHARES

# The share of the precision that the Trotter bias may take. An adaptive run gains as much from a
# small share as it pays in gates, and folded steps cost nothing. A measured bias is subtracted.
BIAS_SHARES = {"fixed": 0.3, "adaptive": 0.15, "folded": 0.01, "measured": 0.4}
# The share of the smallest gap that it may take. Parting two levels measures their gap to about
# this share, whatever the precision, and a larger bias would stand outside that error bar.
GAP_SHARE = 0.02
EXPECTED_LINES = 200
# Local orbitals that are asked for by name may have their threshold halved this often.
MAX_HALVINGS = 8
# A weaker level can be mistaken for another line at a single time, and takes the paper's rule.
MIN_LADDER_WEIGHT = 0.75


@dataclass(frozen=True, eq=False)
class Candidate:
    """`problem` has its terms in the order of the design's formula.

    `settled` is the bias of a stored step that is kept as it is.
    """

    request: Request
    problem: Problem
    design: Design
    step: TrotterStep
    settled: BiasLaw | None = None

    @classmethod
    def plain(cls, request: Request, problem: Problem, design: Design) -> Candidate:
        formula = Formula(problem.hamiltonian, design.order, in_turn=design.pattern is not None)
        return cls(request, problem, design, TrotterStep.of(formula))

    @cached_property
    def prior(self) -> Prior:
        given, problem, section = self.request.plan, self.problem, self.request.spectrum
        levels = given.lowest or given.levels or problem.levels or 1
        if given.min_weight:
            return unsolved_prior(
                problem, levels=levels, min_weight=given.min_weight, precision=given.precision
            )
        if problem.is_rough and section:
            return modelled_spectrum(
                problem, self.request.forecast, section, precision=given.precision
            )
        if problem.is_rough:
            return modelled_prior(
                problem, self.request.forecast, levels=levels, precision=given.precision
            )
        formula = replace(self.design, schemes=()).experiment(problem).formula
        return surveyed_prior(problem, formula, levels=given.levels, precision=given.precision)

    @cached_property
    def budget(self) -> float:
        """The bias that the step may give a level."""
        given = self.request.plan
        if given.min_weight:
            return given.precision * BIAS_SHARES["measured"]
        budget = given.precision * BIAS_SHARES["folded" if self.design.fold else given.strategy]
        return min(budget, GAP_SHARE * self.prior.smallest_gap)

    @cached_property
    def law(self) -> BiasLaw | None:
        """None if the prior can say nothing of this kind of step."""
        prior, control = self.prior, self.design.control
        if self.settled:
            return self.settled
        if prior.bounds:
            formula = self.design.experiment(self.problem).formula
            return bias_scale(prior, self.problem, formula, control)
        if prior.theory and self.step.tiling:
            return plaquette_bias(prior, self.step.tiling, self.problem.leading.bits, control)
        if prior.theory:
            return modelled_bias(
                prior, self.step, control, order=self.design.order, budget=self.budget
            )
        law = surveyed_bias(prior, self.problem, self.step, control, budget=self.budget)
        if law and self.request.exact_evolution:
            nothing = np.zeros(len(prior.wanted))
            return BiasLaw.fixed(nothing, law.power, nothing)
        return law

    @property
    def qubits(self) -> int:
        """The wires of its circuits."""
        if count := self.step.count or self.step.exact_count:
            return count().qubits
        register = (self.step.truncation and self.problem.whole) or self.problem
        return self.design.pattern.width if self.design.pattern else register.qubits + 1

    @property
    def longest(self) -> float:
        """A run's circuits are told apart by their step, so a refinement takes a shorter one."""
        return min((0.95 * scheme.step for scheme in self.design.schemes), default=math.inf)

    @cached_property
    def offset(self) -> float:
        """The energy from which the plain circuits measure, less the problem's constant."""
        if self.step.count:
            return 0.0
        return replace(self.design, schemes=()).experiment(self.problem).offset

    @cached_property
    def expected(self) -> ExpectedSpectrum:
        return expected_spectrum(self.prior, self.offset)

    @cached_property
    def takes_ladder(self) -> bool:
        """Whether T gates count, the user has fixed no rule, and one line is most of the signal."""
        given = self.request.plan
        if given.minimize != "t_count" or given.strategy != "fixed" or self.design.extrapolate:
            return False
        if given.signal_length or given.samples or given.shots or given.sparsity:
            return False
        if given.min_weight or self.prior.probe or max(self.prior.levels, self.expected.wanted) > 1:
            return False
        return self.expected.weights[0] >= MIN_LADDER_WEIGHT

    def cost(self, length: float) -> float:
        """In proportion to what one step takes of the gates that the plan minimises."""
        counts_t = self.request.plan.minimize == "t_count"
        return self.step.t_cost(length) if counts_t else self.step.cost(length)

    def made(self, length: float, bias: np.ndarray) -> tuple[Problem, Design]:
        """The problem and the design that a run with this step stores."""
        step, design, problem = self.step, self.design, self.problem
        terms = step.terms(length)
        if terms is None or self.settled or (step.recipe == "plain" and not design.schemes):
            return problem, design
        orbitals = step.truncation.localised.orbitals if step.truncation else None
        shift = problem.constant + terms[1]
        scheme = Scheme.of(
            step.recipe, terms[0], step=length, shift=shift, bias=bias, orbitals=orbitals
        )
        if step.truncation:  # those orbitals have none of the symmetries that were tapered
            problem = arranged(problem.whole or problem)
        return problem, replace(design, schemes=(*design.schemes, scheme))


@lru_cache(maxsize=2)
def arranged(problem: Problem) -> Problem:
    """The problem with its terms in the formula's order, in which a run then stores it."""
    return replace(problem, operator=grouped(problem.hamiltonian))


def expected_spectrum(prior: Prior, offset: float) -> ExpectedSpectrum:
    by_weight = np.argsort(-prior.weights, kind="stable")
    order = np.concatenate([prior.wanted, by_weight[~np.isin(by_weight, prior.wanted)]])
    kept, rest = order[:EXPECTED_LINES], order[EXPECTED_LINES:]
    return ExpectedSpectrum(
        tuple((prior.energies[kept] - offset).tolist()),
        tuple(prior.weights[kept].tolist()),
        len(prior.wanted),
        prior.background + float((prior.weights[rest] ** 2).sum() / 2),
        needed_signal_to_noise(prior),
    )


def counted(request: Request, problem: Problem, design: Design) -> Candidate:
    return Candidate(request, problem, design, counted_step(problem, design.order, design.control))


def _in_plaquettes(plain: Candidate) -> Candidate | None:
    """They need the whole register, and a refinement keeps the wires that its run has."""
    request, problem, design = plain.request, plain.problem, plain.design
    if request.circuit.recipe not in (None, "plaquettes") or problem.probe:
        return None
    if design.schemes and design.recipe != "plaquettes":
        return None
    if problem.whole and request.may_untaper:
        problem = arranged(problem.whole)
    step = plaquette_step(problem, design.control, is_counted=bool(plain.step.count))
    return replace(plain, problem=problem, step=step) if step else None


def other_recipes(plain: Candidate, *, is_noisy: bool) -> Iterator[Candidate]:
    """The recipe that the user names. With none, those that may save gates without noise."""
    request, problem, control = plain.request, plain.problem, plain.design.control
    named = request.circuit.recipe
    if request.exact_evolution or named == "plain" or request.circuit.keys_of_plain_step:
        return
    if request.plan.min_weight:
        return
    if request.plan.minimize == "t_count" and (tiled := _in_plaquettes(plain)):
        yield tiled
    if plain.design.recipe == "plaquettes" or (problem.is_rough and not plain.step.count):
        return
    if not named and not plain.step.count and (is_noisy or problem.qubits <= MAX_FOLDED_QUBITS):
        return
    if not request.may_untaper and not plain.step.count:
        problem = replace(problem, whole=None)

    shares = T_RARE_SHARES if request.plan.minimize == "t_count" else RARE_SHARES

    def local() -> Iterator[TrotterStep]:
        if plain.step.count:
            integrals = problem.operator
            if isinstance(integrals, Integrals) and (localised := closed_shell(integrals)):
                yield from counted_local_steps(localised, plain.budget, control, shares)
            return
        # A lattice's sites are local as they are. Only by name do the levels choose the terms.
        for halvings in range(MAX_HALVINGS if named else int(problem.unit == HARTREE)):
            steps = list(local_steps(problem, plain.budget, halvings=halvings, shares=shares))
            if not (named and steps) or replace(plain, problem=problem, step=steps[0]).law:
                yield from steps
                return

    makers: dict[str, Callable[[], Iterator[TrotterStep]]] = {"local_orbitals": local}
    if not plain.step.count:
        makers["fourth_order"] = lambda: fourth_order_steps(Formula(problem.hamiltonian, 2))
        if named:
            makers["corrected"] = lambda: corrected_steps(problem, control, plain.budget)
    for recipe, make in makers.items():
        if named in (None, recipe):
            yield from (replace(plain, problem=problem, step=step) for step in make())
