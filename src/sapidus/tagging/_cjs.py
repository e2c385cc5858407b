"""The Cormack-Jolly-Seber likelihood, with exact derivatives, over any number of animals.

With s the survival through an interval and p the chance of capture at its end, an animal released
at t is never caught again with probability

    chi[t] = 1 - s[t] + s[t] (1 - p[t]) chi[t + 1]

and the log-likelihood is the sum over intervals of

    (m + z) ln s + m ln p + z ln(1 - p) + (R - r) ln chi
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sapidus._inference.objective import Objective
from sapidus._inference.parameters import Array
from sapidus.tagging._capture_data import Captures
from sapidus.tagging._design import Predictor, pool
from sapidus.tagging._linked import AMPLE, layout

# Animals are taken this many at a time, so that their arrays stay in the processor's cache.
_BLOCK = 512


@dataclass(frozen=True)
class _Block:
    """Classes of animals. Each array has a row for each interval from their first release on."""

    survival: Array
    capture: Array
    intervals: Array
    sampled: Array
    released: Array
    marked: Array
    missed: Array
    unseen: Array


class _Chances:
    """A block's probabilities at one point, and the first derivatives of its likelihood."""

    def __init__(self, block: _Block, survival: Array, capture: Array) -> None:
        self.block = block
        self.log_phi, self.phi, self.dies = _logistic(block.survival @ survival)
        self.log_p, p, q = _logistic(odds := block.capture @ capture)
        self.log_q = (self.log_p - odds) * block.sampled
        self.p, self.q = p * block.sampled, np.where(block.sampled, q, 1.0)
        self.log_s = block.intervals * self.log_phi
        self.s, self.slope = np.exp(self.log_s), block.intervals * self.dies
        self.stays = self.s * self.q
        chi = np.ones((len(p) + 1, p.shape[1]))
        chi[:-1] = -np.expm1(self.log_s)
        for t in reversed(range(len(p))):
            chi[t] += self.stays[t] * chi[t + 1]
        self.chi, self.next_chi = chi[:-1], chi[1:]
        # The log-likelihood's derivative in each chi, through every earlier one too.
        self.pull = block.unseen / self.chi
        for t in range(1, len(p)):
            self.pull[t] += self.pull[t - 1] * self.stays[t - 1]
        self.chi_by_survival = (self.q * self.next_chi - 1) * self.s * self.slope
        self.chi_by_capture = -self.stays * self.p * self.next_chi

    def log_likelihood(self) -> tuple[float, Array]:
        b = self.block
        alive = b.marked + b.missed
        value = np.vdot(alive, self.log_s) + np.vdot(b.unseen, np.log(self.chi))
        value += np.vdot(b.marked, self.log_p) + np.vdot(b.missed, self.log_q)
        by_survival = alive * self.slope + self.pull * self.chi_by_survival
        by_capture = b.marked * self.q - b.missed * self.p + self.pull * self.chi_by_capture
        slopes = by_survival.ravel() @ _flat(b.survival), by_capture.ravel() @ _flat(b.capture)
        return float(value), np.concatenate(slopes)

    def curvature(self) -> Array:
        b, pull, size = self.block, self.pull, self.block.survival.shape[2]
        alive, S, P = b.marked + b.missed, b.survival, b.capture
        slopes = np.concatenate(
            [self.chi_by_survival[..., None] * S, self.chi_by_capture[..., None] * P], axis=2
        )
        for t in reversed(range(len(S) - 1)):
            slopes[t] += self.stays[t, :, None] * slopes[t + 1]
        half = -_weighted(slopes, b.unseen / self.chi**2 / 2, slopes)
        half[:size] += _weighted(S[:-1], (pull * self.stays * self.slope)[:-1], slopes[1:])
        half[size:] -= _weighted(P[:-1], (pull * self.stays * self.p)[:-1], slopes[1:])
        in_survival = pull * self.chi_by_survival * (self.slope - self.phi)
        in_capture = pull * self.chi_by_capture * (self.q - self.p)
        half[:size, :size] += _weighted(S, (in_survival - alive * self.slope * self.phi) / 2, S)
        half[size:, size:] += _weighted(P, (in_capture - alive * self.p * self.q) / 2, P)
        half[:size, size:] += _weighted(S, pull * self.chi_by_capture * self.slope, P)
        return half + half.T

    def expected(self) -> _Block:
        """The block with the counts that these probabilities lead one to expect."""
        released = AMPLE * self.block.released
        alive = released * self.s
        for t in range(1, len(alive)):
            alive[t] += alive[t - 1] * self.q[t - 1] * self.s[t]
        missed = alive * self.q * (1 - self.next_chi)
        return replace(self.block, marked=alive * self.p, missed=missed, unseen=released * self.chi)


def _logistic(x: Array) -> tuple[Array, Array, Array]:
    """The log of a probability, the probability and its complement, each without cancellation."""
    odds = np.exp(-x.clip(-300, 300))
    share = 1 / (1 + odds)
    return -np.log1p(odds), share, odds * share


def _flat(design: Array) -> Array:
    return design.reshape(-1, design.shape[2])


def _weighted(left: Array, weights: Array, right: Array) -> Array:
    return _flat(left * weights[..., None]).T @ _flat(right)


class CormackJollySeber(Objective):
    """Animals that the formulas do not tell apart are pooled."""

    def __init__(self, survival: Predictor, capture: Predictor, blocks: list[_Block]) -> None:
        self.predictors, self._blocks = (survival, capture), blocks
        self.parameters = layout(self.predictors)

    @classmethod
    def of(cls, data: Captures, survival: Predictor, capture: Predictor) -> "CormackJollySeber":
        study, gaps = survival.study, data.sampled.T[~data.sampled.all(axis=0)]
        codes, examples = study.split([*survival.formula.columns, *capture.formula.columns], *gaps)
        counts = data.released[:, :-1], data.marked[:, 1:], data.missed[:, 1:], data.unseen[:, :-1]
        pooled, first = [pool(codes, each) for each in counts], study.earliest(codes)
        order = np.argsort(first, kind="stable")
        order = order[first[order] < len(survival.span)]
        blocks = []
        for classes in np.array_split(order, len(order) // _BLOCK + 1):
            steps = np.arange(first[classes[0]], len(survival.span))[:, None]
            records = examples[classes]
            blocks.append(
                _Block(
                    survival.rows(records, steps),
                    capture.rows(records, steps),
                    study.periods.intervals[steps],
                    data.sampled[records, steps + 1],
                    *(each[classes, steps] for each in pooled),
                )
            )
        return cls(survival, capture, blocks)

    def gradient(self, x: Array) -> tuple[float, Array]:
        values, slopes = zip(*(each.log_likelihood() for each in self._at(x)), strict=True)
        return -sum(values), -np.sum(slopes, axis=0)

    def hessian(self, x: Array) -> Array:
        return -np.sum([each.curvature() for each in self._at(x)], axis=0)

    def expecting(self, x: Array) -> "CormackJollySeber":
        """The objective for the counts that are expected at ``x``."""
        return CormackJollySeber(*self.predictors, [each.expected() for each in self._at(x)])

    def _at(self, x: Array) -> Iterator[_Chances]:
        size = self.predictors[0].size
        return (_Chances(block, x[:size], x[size:]) for block in self._blocks)
