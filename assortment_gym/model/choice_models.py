"""Choice models other than the multinomial logit: the values of the argument `choice_model`.

A model gives the probability that a customer buys each product, from the attractions v and the set
of products in stock, which is called a *shelf*. `ChoiceModel.probabilities` is all that the rest of
the library needs of a model, so a new model is one subclass. The multinomial logit itself is
`choice_model=None`, and has faster methods of its own everywhere.

This module checks a user's arguments. The formulas are in `choice_formulas`, and in
docs/reference/dynamics.md.
"""

from __future__ import annotations

import hashlib
import json
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.model import checks, choice_formulas
from assortment_gym.model.choice_formulas import Formula
from assortment_gym.model.compiled import Flags, Floats, Ints

MAX_TABLE_ENTRIES = 1_000_000
"""The limit on the size of `transitions` and of `multipliers`."""
_ROUNDING = 1e-6
"""Probabilities may sum to this much more than 1, which single precision can cause."""

ChoiceFunction = Callable[[Floats, Flags], ArrayLike]
"""A user's own model: from the attractions and the products in stock to their probabilities."""


class ChoiceModel(ABC):
    """How customers choose among N products. A model is immutable.

    Attributes:
        products: The number of products, N.
        work: The rough cost of computing the probabilities of one shelf, in multiply-adds. The
            planners use it to choose a method that they can afford.
    """

    products: int
    work: float

    @abstractmethod
    def probabilities(self, attractions: Floats, in_stock: Flags) -> Floats:
        """The probability that a customer buys each product, on each of several shelves.

        `attractions` has the shape (N,). `in_stock` and the result have the shape (shelves, N).
        """

    @abstractmethod
    def to_argument(self) -> dict[str, Any] | ChoiceFunction:
        """The value of the argument `choice_model` that gives this model."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The plain JSON by which stored settings identify this model."""

    @cached_property
    def _identity(self) -> str:
        return json.dumps(self.to_dict())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ChoiceModel):
            return NotImplemented
        return self is other or self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return reprlib.repr(self.to_argument())


class NamedModel(ChoiceModel):
    """A model that is given as a dict, and whose formula is compiled."""

    kind: ClassVar[str]
    parameters: ClassVar[tuple[str, ...]]
    """The dict's keys besides "kind"."""
    formula: Formula

    def probabilities(self, attractions: Floats, in_stock: Flags) -> Floats:
        result = np.array(in_stock, dtype=np.float64, order="C")
        scratch = choice_formulas.scratch_for(self.formula)
        # A copy is writable, so the kernel is not compiled again for read-only attractions.
        choice_formulas.fill_shelves(self.formula, np.array(attractions), scratch, result)
        return result

    def to_argument(self) -> dict[str, Any]:
        return self.to_dict()


class NestedLogit(NamedModel):
    """Products come in nests, and a customer who misses one prefers another of its nest.

    Attributes:
        nest_of: Each product's nest as a number from 0, in the sorted order of the labels.
    """

    kind = "nested"
    parameters = ("nests", "dissimilarity")

    def __init__(self, products: int, nests: object, dissimilarity: object) -> None:
        self.products = products
        self._nests, self.nest_of = _checked_nests(nests, products)
        nest_count = int(self.nest_of.max()) + 1
        self._dissimilarity = _checked_dissimilarity(dissimilarity, nest_count)
        by_nest = np.full(nest_count, self._dissimilarity)
        self.formula = choice_formulas.nested(self.nest_of, by_nest)
        self.work = 10.0 * products

    def to_dict(self) -> dict[str, Any]:
        nests, dissimilarity = np.array(self._nests), np.array(self._dissimilarity)
        return {"kind": self.kind, "nests": nests.tolist(), "dissimilarity": dissimilarity.tolist()}


def _checked_nests(given: object, products: int) -> tuple[int | list[int | str], Ints]:
    """Check `nests`. Return it as plain JSON, and as each product's nest number."""
    name = "choice_model nests"
    if checks.entries(name, given) is None:
        count = checks.whole(name, given, at_least=1)
        return count, np.arange(products) % count
    entries = checks.each(name, given, products)
    labels: list[int | str]
    if all(isinstance(label, str) for _, label in entries):
        labels = [str(label) for _, label in entries]
    elif any(isinstance(label, str) for _, label in entries):
        raise TypeError(
            f"{name} must be all whole numbers or all strings, got {reprlib.repr(given)}"
        )
    else:
        lowest = -int(checks.LARGEST_NUMBER)
        labels = [checks.whole(entry, label, at_least=lowest) for entry, label in entries]
    return labels, np.unique(labels, return_inverse=True)[1].astype(np.int64)


def _checked_dissimilarity(given: object, nest_count: int) -> float | list[float]:
    def checked(name: str, value: object) -> float:
        if not 0 < (number := checks.number(name, value)) <= 1:
            raise ValueError(f"{name} must be above 0 and at most 1, got {value}")
        return number

    name = "choice_model dissimilarity"
    listed = checks.entries(name, given)
    if listed is None:
        return checked(name, given)
    if len(listed) != nest_count:
        raise ValueError(f"{name} has {len(listed)} entries but there are {nest_count} nests")
    return [checked(f"{name}[{nest}]", value) for nest, value in enumerate(listed)]


class MarkovChain(NamedModel):
    """A customer who misses product i tries product j with the probability `transitions[i][j]`."""

    kind = "markov"
    parameters = ("transitions",)

    def __init__(self, products: int, transitions: object) -> None:
        self.products = products
        name = "choice_model transitions"
        self._transitions = _checked_table(name, transitions, products, "products", products)
        row_sums = self._transitions.sum(axis=1)
        if row_sums.max() > 1 + _ROUNDING:
            row = row_sums.argmax()
            raise ValueError(
                f"{name}[{row}] sums to {row_sums[row]:.8g}; a row holds probabilities, so its sum "
                "is at most 1"
            )
        self.formula = choice_formulas.markov(self._transitions / np.maximum(row_sums, 1)[:, None])
        self.work = products**3 / 10 + 10.0 * products

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "transitions": self._transitions.tolist()}


class MixedLogit(NamedModel):
    """Customers belong to latent classes, and each class follows a logit of its own."""

    kind = "mixed"
    parameters = ("shares", "multipliers")

    def __init__(self, products: int, shares: object, multipliers: object) -> None:
        self.products = products
        name = "choice_model shares"
        listed = checks.entries(name, shares)
        if listed is None:
            raise TypeError(f"{name} must be a list with an entry for each class, got {shares!r}")
        self._shares = checks.per_product(name, listed, len(listed))
        total = self._shares.sum()
        if abs(total - 1) > _ROUNDING:
            raise ValueError(f"{name} must sum to 1, got {total:.8g}")
        self._multipliers = _checked_table(
            "choice_model multipliers", multipliers, len(listed), "shares", products
        )
        self.formula = choice_formulas.mixed(self._shares / total, self._multipliers)
        self.work = 5.0 * self._multipliers.size

    def to_dict(self) -> dict[str, Any]:
        shares, multipliers = self._shares.tolist(), self._multipliers.tolist()
        return {"kind": self.kind, "shares": shares, "multipliers": multipliers}


def _checked_table(name: str, given: object, rows: int, row_noun: str, products: int) -> Floats:
    """Check for a table of numbers from 0, with this many rows and a column for each product."""
    if rows * products > MAX_TABLE_ENTRIES:
        raise ValueError(
            f"{name} would have {rows:,} by {products:,} entries, over the limit of "
            f"{MAX_TABLE_ENTRIES:,}"
        )
    is_matrix = isinstance(given, np.ndarray) and given.ndim == 2
    listed: Any = given if is_matrix else checks.entries(name, given)
    if listed is None or not all(np.iterable(row) for row in listed):
        raise TypeError(
            f"{name} must be a table of {rows} by {products} numbers, as a list of rows; got "
            f"{reprlib.repr(given)}"
        )
    if len(listed) != rows:
        raise ValueError(f"{name} has {len(listed)} rows but there are {rows} {row_noun}")
    return np.array(
        [checks.per_product(f"{name}[{index}]", row, products) for index, row in enumerate(listed)]
    )


class UsersModel(ChoiceModel):
    """A user's function `(attractions, in_stock) -> probabilities`, whose answers are checked.

    A function cannot be inspected, so two of them count as the same model if they give the same
    answers on a fixed sample of shelves.
    """

    work = 1e5  # a call from Python, with the checks of its answer

    def __init__(self, products: int, function: ChoiceFunction) -> None:
        self.products, self.function = products, function

    def __call__(self, attractions: Floats, in_stock: Flags) -> Floats:
        """The function's checked answer for one shelf. It is not asked about an empty shelf."""
        if not in_stock.any():
            return np.zeros(self.products)
        answer = self.function(attractions.copy(), in_stock.copy())
        try:
            probabilities = np.array(answer, dtype=np.float64)
        except (TypeError, ValueError):
            probabilities = None
        if probabilities is None or probabilities.shape != in_stock.shape:
            fault = f"{reprlib.repr(answer)}, which is not {self.products} numbers"
        elif not probabilities.min() >= 0:  # which NaN fails too
            product = np.flatnonzero(~(probabilities >= 0))[0]
            fault = f"the probability {probabilities[product]} for product {product}"
        elif probabilities[~in_stock].any():
            product = np.flatnonzero((probabilities > 0) & ~in_stock)[0]
            fault = f"{probabilities[product]:g} for product {product}, which is not in stock"
        elif (total := probabilities.sum()) > 1 + _ROUNDING:
            fault = f"probabilities that sum to {total:.8g}"
        else:
            return probabilities / max(total, 1)
        raise ValueError(
            f"choice_model {self._name} returned {fault}, when the products in stock were "
            f"{reprlib.repr(np.flatnonzero(in_stock).tolist())}. It must return a probability for "
            "each product: none negative, 0 where there is no stock, and at most 1 in sum"
        )

    @property
    def _name(self) -> str:
        return repr(getattr(self.function, "__name__", type(self.function).__name__))

    def __repr__(self) -> str:
        return f"<function {self._name}>"

    def probabilities(self, attractions: Floats, in_stock: Flags) -> Floats:
        return np.array([self(attractions, shelf) for shelf in in_stock]).reshape(in_stock.shape)

    def to_argument(self) -> ChoiceFunction:
        return self.function

    def to_dict(self) -> dict[str, Any]:
        return {"function": self._digest}

    @cached_property
    def _digest(self) -> str:
        """A digest of the answers on fixed shelves. Stored results are matched by it."""
        attractions, shelves = _sample_shelves(self.products)
        answers = self.probabilities(attractions, shelves)
        # Rounded, since the last digits of an answer may differ between machines.
        rounded = np.rint(answers * 1e9).astype("<i8")
        return hashlib.sha256(rounded.tobytes()).hexdigest()[:16]


_SAMPLED_SHELVES = 256


def _sample_shelves(products: int) -> tuple[Floats, Flags]:
    """Fixed attractions, and shelves from nearly empty to full: all of them if there are few.

    The numbers come from a hash, since NumPy's generators may change between its versions.
    """
    stream = hashlib.shake_256(b"shelves").digest(2 * (_SAMPLED_SHELVES + 1) * products)
    uniform = np.frombuffer(stream, "<u2").reshape(-1, products) / 2**16
    attractions = 0.05 + 0.95 * uniform[0]
    if 2**products <= _SAMPLED_SHELVES:
        return attractions, all_shelves(products)
    share_in_stock = np.linspace(0, 1, _SAMPLED_SHELVES + 1)[1:, None]
    return attractions, uniform[1:] < share_in_stock


_CLASS_OF_KIND: dict[str, type[NestedLogit | MarkovChain | MixedLogit]] = {
    NestedLogit.kind: NestedLogit,
    MarkovChain.kind: MarkovChain,
    MixedLogit.kind: MixedLogit,
}

ChoiceModelLike = Mapping[str, Any] | ChoiceFunction | ChoiceModel


def as_choice_model(given: object, products: int) -> ChoiceModel | None:
    """Check a `choice_model` argument for a shop with this many products."""
    if given is None:
        return None
    if isinstance(given, ChoiceModel):
        if given.products == products:
            return given
        given = given.to_argument()
    if callable(given):
        return UsersModel(products, given)
    if not isinstance(given, Mapping):
        raise TypeError(
            "choice_model must be a dict such as {'kind': 'nested', 'nests': 2, 'dissimilarity': "
            f"0.3}}, a function, or None for the logit; got {reprlib.repr(given)}"
        )
    parameters = dict(given)
    if list(parameters) == ["function"]:
        raise ValueError(
            "choice_model is only the hash that saved results keep in place of a function; give "
            "the function itself"
        )
    if "kind" not in parameters:
        raise ValueError(f"choice_model needs the key 'kind', one of {', '.join(_CLASS_OF_KIND)}")
    kind = checks.one_of("choice_model kind", parameters.pop("kind"), _CLASS_OF_KIND)
    model_class = _CLASS_OF_KIND[kind]
    for key in parameters:
        checks.one_of(f"key of a {kind} choice_model", key, model_class.parameters)
    for key in model_class.parameters:
        if key not in parameters:
            raise ValueError(f"a {kind} choice_model needs the key {key!r}")
    return model_class(products, **parameters)


def choice_probabilities(model: ChoiceModel | None, attractions: Floats, in_stock: Flags) -> Floats:
    """`ChoiceModel.probabilities`, which also takes None for the multinomial logit."""
    if model:
        return model.probabilities(attractions, in_stock)
    offered = attractions * in_stock
    return offered / (1 + offered.sum(axis=1, keepdims=True))


def all_shelves(products: int) -> Flags:
    """Every set of products in stock, shape (2^N, N). Row k has product i if k has bit i set."""
    return (np.arange(2**products)[:, None] >> np.arange(products)) % 2 == 1
