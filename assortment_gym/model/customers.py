"""Serving a cycle's customers under a `choice_model`. `serving` does that for the logit.

Let F be the choice probabilities of a full shelf, and P those of the products in stock now. Both
count buying nothing as a choice. A customer chooses in two steps, which together have the
distribution P (they are the maximal coupling of F and P):

1. She draws a *first choice* from F. It depends on the episode's key, the cycle and her place in
   the line alone, so all policies meet the same first choices.
2. She keeps it with probability min(1, P / F). Otherwise she draws a *second choice* in proportion
   to max(P - F, 0).

In the named models she keeps every first choice that is in stock. So `_CompiledCustomers` needs P
only when a first choice is sold out, and computes it at most once for each sell-out. In a Markov
chain it is quicker still to let her walk the chain, which gives the same distribution of sales.
`_PythonCustomers` plays any other model, by asking it at each sell-out.

The arrays are those of `serving`, which has their layout. A *row* is one shop of a batch. A
product's *slot* is an integer that packs its units left, and the *tally* is an integer that packs
the customers served so far and their no-purchases. Choice N stands for no purchase.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from assortment_gym.model.choice_formulas import (
    MARKOV,
    Formula,
    fill_probabilities,
    scratch_for,
)
from assortment_gym.model.choice_models import ChoiceModel, NamedModel
from assortment_gym.model.compiled import Flags, Floats, Ints, bare_kernel
from assortment_gym.model.draws import (
    alias_table,
    draw_outcome,
    fill_alias_table,
    random_bits,
    table_size,
    uniform,
)
from assortment_gym.model.serving import (
    ATTRACTION,
    LEFT_SHIFT,
    SERVED_SHIFT,
    STOCKED,
    close_shelf,
    cycle_key_and_customers,
    open_shelf,
    try_proposal,
)

_SECOND_CHOICES_STREAM = -6
"""The position in a cycle's random stream that has the key of its second choices. The positions
from -2 to -5 serve the arrivals and `changing_shelves`."""
_SOLD_OUT = (1 << LEFT_SHIFT) - 1
"""A product is sold out if its slot is at most this."""

_STEPS_PER_PRODUCT = 16
"""A walk of a Markov chain has at most this many steps for each product. A customer who is still
walking then makes her choice from the exact probabilities of where her walk would end."""
_OVERWHELMING_ATTRACTION = 1e18
"""If one product has this attraction and all others have 0, it is every customer's first choice."""

_MULTIPLY_ADDS_PER_CUSTOMER = 20
"""Serving one customer takes about as long as this many multiply-adds."""
_MAX_REMEMBERED_BYTES = 50_000_000
"""`_PythonCustomers` forgets the model's answers when they take about this much memory."""

# The first index of `_Cycle.state`.
_KEY, _CUSTOMERS, _TALLY = range(3)


class _Cycle(NamedTuple):
    """The cycle that is being played, in every row."""

    state: Ints
    """Shape (3, rows): the cycle's random key, its number of customers, and the tally so far."""
    slots: Ints
    """Shape (rows, N + 1)."""


class _FirstChoices(NamedTuple):
    """Each row's F, which is computed again whenever the row's attractions have changed."""

    attractions: Floats
    """Shape (rows, N): the attractions for which F was computed, or NaN."""
    probabilities: Floats
    """Shape (rows, N + 1). The last column is no purchase."""
    tables: Ints
    """The alias table of each row's F."""


_Chain = tuple[Ints, Flags, Floats]
"""The arrays that `_walk` needs for a Markov chain:

1. For each product, the alias table of a step from it.
2. For each product, whether it is a known dead end: in this cycle, no walk from it can reach stock.
3. N zeros, as scratch space for the attractions of a customer who starts at a given product.
"""


class Customers(ABC):
    """The customers of a batch of shops, which choose by a `ChoiceModel`."""

    def __init__(self, rows: int, products: int) -> None:
        columns = table_size(products + 1)
        self._cycle = _Cycle(
            np.zeros((3, rows), np.int64), np.zeros((rows, products + 1), np.int64)
        )
        self._first = _FirstChoices(
            np.full((rows, products), np.nan),
            np.zeros((rows, products + 1)),
            np.zeros((rows, columns), np.int64),
        )
        self._alias_scratch = np.zeros(columns, np.int64)
        self._excess = np.zeros(products + 1)
        """Scratch space for the running sums of max(P - F, 0), which give a second choice."""

    @staticmethod
    def of(model: ChoiceModel, rows: int) -> "Customers":
        """The fastest customers that can play this model."""
        if isinstance(model, NamedModel):
            return _CompiledCustomers(model.formula, rows)
        return _PythonCustomers(model, rows)

    def forget(self, row: int) -> None:
        """Drop what was derived from a row's attractions, so that a fork cannot reveal them."""
        self._first.attractions[row] = np.nan
        self._first.probabilities[row] = self._first.tables[row] = self._excess[:] = 0

    def serve_cycle(
        self,
        counts: Ints,
        clocks: Ints,
        values: Floats,
        arrival_tables: Ints,
        choices: Ints,
        profits: Floats,
        carryover: bool,
    ) -> None:
        """`serving.serve_cycle` for every row. The profits are written to `profits`."""
        _open_cycles(counts, clocks, arrival_tables, choices, *self._cycle)
        self._serve(values[ATTRACTION], choices)
        _close_cycles(*self._cycle, counts, clocks, values, carryover, profits)

    @abstractmethod
    def _serve(self, attractions: Floats, choices: Ints) -> None:
        """Serve all customers of the open cycle, in every row."""


def work_per_cycle(model: ChoiceModel, customers: float) -> float:
    """A rough model of the time that one simulated cycle takes, with one customer as the unit.

    The search divides its budget by this. A user's function is counted as only four times as slow
    as a nested logit, though it is far slower. Its true cost would leave the search too few cycles
    for a good plan, so the search takes longer instead.
    """
    products = model.products
    sell_outs = min(products / 2, customers)
    if not isinstance(model, NamedModel):
        return 4 * (customers + products * (5 + sell_outs / 2))
    per_sell_out = 10 if model.formula.kind == MARKOV else model.work / _MULTIPLY_ADDS_PER_CUSTOMER
    return customers + 5 * products + sell_outs * per_sell_out


class _CompiledCustomers(Customers):
    def __init__(self, formula: Formula, rows: int) -> None:
        products = len(formula.nest_of)
        super().__init__(rows, products)
        # Numba finds the type of a plain tuple much sooner than that of a named one.
        self._formula = formula.kind, formula.nest_of, formula.vector, formula.table
        self._scratch = scratch_for(formula)
        self._step_tables = np.zeros((0, 0), np.int64)
        """In a Markov chain, the alias table of a step from each product."""
        self._is_dead_end, self._start = np.zeros(products, np.bool_), np.zeros(products)
        if formula.kind == MARKOV:
            steps = np.column_stack([formula.table, formula.vector])
            self._step_tables = np.array([alias_table(step) for step in steps])

    def forget(self, row: int) -> None:
        super().forget(row)
        self._scratch[:4] = self._scratch[-1] = 0  # the rows that hold sums of attractions

    def _serve(self, attractions: Floats, choices: Ints) -> None:
        _serve_by_formula(
            self._formula,
            attractions,
            self._cycle.state,
            self._cycle.slots,
            self._first.attractions,
            self._first.probabilities,
            self._first.tables,
            (self._step_tables, self._is_dead_end, self._start),
            self._scratch,
            self._alias_scratch,
            self._excess,
            choices,
        )


class _PythonCustomers(Customers):
    """Customers of a model that is not compiled, such as a user's function.

    A kernel serves each row up to its next sell-out. Then Python asks the model about the new
    shelves, and the kernel goes on.
    """

    def __init__(self, model: ChoiceModel, rows: int) -> None:
        super().__init__(rows, model.products)
        self._model = model
        self._current = np.zeros((rows, model.products + 1))
        """Each row's P."""
        self._answers: dict[bytes, Floats] = {}
        # An answer takes 8 bytes for each product, its key takes 9, and Python adds about 300.
        self._max_answers = _MAX_REMEMBERED_BYTES // (17 * model.products + 300)

    def forget(self, row: int) -> None:
        super().forget(row)
        self._current[row] = 0
        self._answers = {}

    def _serve(self, attractions: Floats, choices: Ints) -> None:
        first, (state, slots) = self._first, self._cycle
        full_shelf = np.ones(self._model.products, np.bool_)
        for row in np.flatnonzero((first.attractions != attractions).any(axis=1)):
            first.probabilities[row] = self._probabilities(attractions[row], full_shelf)
            fill_alias_table(first.tables[row], first.probabilities[row], self._alias_scratch)
            first.attractions[row] = attractions[row]

        # Each round ends with a sell-out, so there are at most N + 1 of them.
        while (open_rows := np.flatnonzero(state[_TALLY] >> SERVED_SHIFT < state[_CUSTOMERS])).size:
            shelves = slots[open_rows, :-1] > _SOLD_OUT
            self._current[open_rows] = list(
                map(self._probabilities, attractions[open_rows], shelves)
            )
            _serve_until_sell_out(
                state,
                slots,
                first.probabilities,
                first.tables,
                self._current,
                self._excess,
                choices,
            )

    def _probabilities(self, attractions: Floats, in_stock: Flags) -> Floats:
        """The model's answer for one shelf, with the probability of no purchase last."""
        key = attractions.tobytes() + in_stock.tobytes()
        answer = self._answers.get(key)
        if answer is None:
            if len(self._answers) >= self._max_answers:
                self._answers = {}
            (purchases,) = self._model.probabilities(attractions, in_stock[None])
            answer = self._answers[key] = np.append(purchases, max(1 - purchases.sum(), 0))
        return answer


@bare_kernel
def _open_cycles(
    counts: Ints, clocks: Ints, arrival_tables: Ints, choices: Ints, state: Ints, slots: Ints
) -> None:
    for row in range(len(slots)):
        key, customers = cycle_key_and_customers(row, clocks, arrival_tables)
        state[_KEY, row], state[_CUSTOMERS, row], state[_TALLY, row] = key, customers, 0
        open_shelf(counts[STOCKED, row], slots[row])
        for customer in range(customers, choices.shape[1]):
            choices[row, customer] = -1


@bare_kernel
def _close_cycles(
    state: Ints,
    slots: Ints,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    carryover: bool,
    profits: Floats,
) -> None:
    for row in range(len(slots)):
        tally = state[_TALLY, row]
        profits[row] = close_shelf(row, tally, slots[row], counts, clocks, values, carryover)


@bare_kernel
def _serve_by_formula(
    formula_fields: tuple[int, Ints, Floats, Floats],
    attractions: Floats,
    state: Ints,
    all_slots: Ints,
    known_attractions: Floats,
    first_probabilities: Floats,
    first_tables: Ints,
    chain: _Chain,
    scratch: Floats,
    alias_scratch: Ints,
    excess: Floats,
    choices: Ints,
) -> None:
    """Serve all customers of every row under a named model."""
    formula = Formula(*formula_fields)
    products, (_, is_dead_end, _) = attractions.shape[1], chain
    for row in range(len(attractions)):
        slots, first, table = all_slots[row], first_probabilities[row], first_tables[row]
        has_changed = False
        for i in range(products):
            has_changed |= known_attractions[row, i] != attractions[row, i]
            known_attractions[row, i] = attractions[row, i]
        if has_changed:
            for outcome in range(products + 1):
                first[outcome] = 1  # a full shelf, and 1 from which to subtract the purchases
            fill_probabilities(formula, attractions[row], scratch, first)
            for i in range(products):
                first[products] = max(first[products] - first[i], 0.0)
            fill_alias_table(table, first, alias_scratch)

        key, tally = state[_KEY, row], state[_TALLY, row]
        second_key = random_bits(key, _SECOND_CHOICES_STREAM)
        is_stale = True  # whether `excess` is for an earlier shelf
        for i in range(products):
            is_dead_end[i] = False
        for customer in range(state[_CUSTOMERS, row]):
            choice = draw_outcome(table, random_bits(key, customer))
            if slots[np.uint64(choice)] <= _SOLD_OUT:
                if formula.kind == MARKOV:
                    walk_key = random_bits(second_key, customer)
                    choice = _walk(choice, walk_key, formula, chain, slots, scratch, excess)
                else:
                    if is_stale:
                        _fill_for_shelf(formula, attractions[row], slots, scratch, excess)
                        _accumulate_excess(excess, first, excess)
                        is_stale = False
                    choice = _second_choice(excess, uniform(second_key, customer))
            tally = _sell(choice, customer, tally, slots, choices[row])
            is_stale |= slots[np.uint64(choice)] <= _SOLD_OUT
        state[_TALLY, row] = tally


@bare_kernel
def _serve_until_sell_out(
    state: Ints,
    all_slots: Ints,
    first_probabilities: Floats,
    first_tables: Ints,
    current_probabilities: Floats,
    excess: Floats,
    choices: Ints,
) -> None:
    """In every row, serve customers until a product sells out or all are served."""
    for row in range(len(all_slots)):
        slots, first, current = all_slots[row], first_probabilities[row], current_probabilities[row]
        key, tally = state[_KEY, row], state[_TALLY, row]
        second_key = random_bits(key, _SECOND_CHOICES_STREAM)
        _accumulate_excess(current, first, excess)
        for customer in range(tally >> SERVED_SHIFT, state[_CUSTOMERS, row]):
            choice = draw_outcome(first_tables[row], random_bits(key, customer))
            # She gives it up with the probability 1 - P / F. This draw takes a negative position
            # in the stream, so that it is independent of her second choice.
            if uniform(second_key, -1 - customer) * first[choice] >= current[choice]:
                choice = _second_choice(excess, uniform(second_key, customer))
            tally = _sell(choice, customer, tally, slots, choices[row])
            if slots[choice] <= _SOLD_OUT:
                break
        state[_TALLY, row] = tally


@bare_kernel
def _fill_for_shelf(
    formula: Formula, attractions: Floats, slots: Ints, scratch: Floats, result: Floats
) -> None:
    """Write the N products' probabilities for the stock that is in `slots`."""
    for i in range(len(attractions)):
        result[i] = slots[i] > _SOLD_OUT
    fill_probabilities(formula, attractions, scratch, result)


@bare_kernel
def _accumulate_excess(current: Floats, first: Floats, running_sums: Floats) -> None:
    """Write the N + 1 running sums of max(P - F, 0), of which the last includes no purchase.

    `current` has the N products' P, and may be the same array as `running_sums`.
    """
    products = len(first) - 1
    total, no_purchase = 0.0, 1.0
    for i in range(products):
        no_purchase -= current[i]
        total += max(current[i] - first[i], 0.0)
        running_sums[i] = total
    running_sums[products] = total + max(no_purchase - first[products], 0.0)


@bare_kernel
def _second_choice(running_sums: Floats, draw: float) -> int:
    """The outcome that a `draw` in [0, 1) picks. If all have the weight 0, it is no purchase."""
    products = len(running_sums) - 1
    threshold = draw * running_sums[products]
    choice = 0
    for i in range(products):  # counting needs no branch, and so is quicker than searching
        choice += running_sums[i] <= threshold
    return choice


@bare_kernel
def _walk(
    first_choice: int,
    key: int,
    formula: Formula,
    chain: _Chain,
    slots: Ints,
    scratch: Floats,
    running_sums: Floats,
) -> int:
    """Follow a Markov chain from a sold-out product, to one in stock or to no purchase."""
    step_tables, is_dead_end, start = chain
    choice, products = first_choice, len(step_tables)
    for step in range(_STEPS_PER_PRODUCT * products):
        if is_dead_end[choice]:
            return products
        choice = draw_outcome(step_tables[choice], random_bits(key, step))
        if slots[choice] > _SOLD_OUT:
            return choice

    # She is probably circling. Ask the formula about a customer who starts where she is now.
    start[choice] = _OVERWHELMING_ATTRACTION
    _fill_for_shelf(formula, start, slots, scratch, running_sums)
    start[choice] = 0
    for i in range(1, products):
        running_sums[i] += running_sums[i - 1]
    running_sums[products] = 1
    is_dead_end[choice] = running_sums[products - 1] == 0
    return _second_choice(running_sums, uniform(key, -1))


@bare_kernel
def _sell(choice: int, customer: int, tally: int, slots: Ints, choices: Ints) -> int:
    """Book a choice that is in stock, or N for no purchase, and return the new tally."""
    products = len(slots) - 1
    if len(choices):
        choices[customer] = choice + 1 if choice < products else 0
    return try_proposal(choice, products, tally, slots)
