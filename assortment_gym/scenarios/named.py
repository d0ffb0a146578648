"""The named scenarios.

"The paper" is Liang, Mao and Wang, arXiv 2304.02022. docs/reference/scenarios.md has the scenarios'
parameters as tables.
"""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from assortment_gym.model.laws import LogNormal, Uniform
from assortment_gym.scenarios.scenario import Scenario

# How many of the 5,000 people in Toshihiro Kamishima's sushi survey ranked each kind first, for the
# 50 most popular of its 100 kinds.
_SUSHI_FIRST_CHOICES = (
    521, 338, 307, 284, 283, 258, 229, 215, 207, 158, 147, 130, 129, 104, 100, 99, 89, 86, 84, 77,
    72, 67, 64, 58, 57, 57, 55, 53, 52, 45, 44, 31, 31, 27, 26, 25, 24, 22, 18, 17,
    17, 16, 15, 14, 14, 14, 13, 11, 11, 10,
)  # fmt: skip
_SUSHI_RESPONDENTS = 5000

# The prices of the 20 products in each of the paper's four large settings.
_RANDOM_PRICES = (
    (2.1, 2.09, 2.09, 2.08, 2.07, 2.04, 2.03, 2.02, 2.02, 1.99,
     1.98, 1.98, 1.96, 1.96, 1.96, 1.95, 1.94, 1.92, 1.92, 1.9),
    (1.5, 1.4, 1.3, 1.2, 1.18, 1.16, 1.14, 1.12, 1.1, 1.1) + (1.0,) * 10,
    (1.2,) * 2 + (1.1,) * 8 + (1.0,) * 10,
    (1.19, 1.18, 1.18, 1.18, 1.15, 1.15, 1.15, 1.14, 1.12, 1.12,
     1.12, 1.11, 1.1, 1.1, 1.09, 1.07, 1.07, 1.06, 1.04, 1.01),
)  # fmt: skip


def _small(setting: int, products: int, capacity: int) -> Scenario:
    return Scenario(
        f"Setting {setting} of the paper's experiments on small shops",
        {
            "attractions": (0.9, 0.3, 0.3, 0.3, 0.2, 0.12)[:products],
            "prices": (0.6, 1, 1, 1, 1, 1)[:products],
            "arrivals": {"kind": "poisson", "mean": 6},
            "capacity": capacity,
        },
    )


def _sushi(products: int) -> Scenario:
    """The most popular kinds of sushi. A first choice of any other kind counts as no purchase."""
    first_choices = _SUSHI_FIRST_CHOICES[:products]
    no_purchases = _SUSHI_RESPONDENTS - sum(first_choices)
    return Scenario(
        "Attractions from Kamishima's sushi survey, with random prices",
        {
            "attractions": tuple(count / no_purchases for count in first_choices),
            "prices": Uniform(0.9, 1),
            "costs": 0.1,
            "arrivals": {"kind": "fixed", "count": 100},
        },
    )


def _random(setting: int) -> Scenario:
    return Scenario(
        f"Setting {setting} of the paper's experiments on large shops, with random attractions",
        {
            "attractions": Uniform(0.15, 0.2),
            "prices": _RANDOM_PRICES[setting - 1],
            "costs": 0.1,
            "arrivals": {"kind": "fixed", "count": 30},
        },
    )


def _estimation(customers: int) -> Scenario:
    return Scenario(
        "The paper's test of estimators, with random attractions",
        {
            "attractions": Uniform(0, 1),
            "prices": 1,
            "arrivals": {"kind": "poisson", "mean": customers},
            "capacity": 5,
            "max_assortment": 5,
        },
        products=5,
    )


def _category_arguments(attractions: LogNormal, customers: int, **others: Any) -> dict[str, Any]:
    """A retail category with a Poisson number of customers. `others` override the defaults."""
    return {
        "attractions": attractions,
        "prices": Uniform(4, 8),
        "costs": Uniform(1.5, 3),
        "arrivals": {"kind": "poisson", "mean": customers},
        **others,
    }


SCENARIOS: Mapping[str, Scenario] = MappingProxyType(
    {
        "counterexample": Scenario(
            "The paper's Example 2, where optimism about the attractions alone fails",
            {
                "attractions": (1, 0.3),
                "prices": (1, 0.22),
                "arrivals": {"kind": "fixed", "count": 2},
                "capacity": 2,
                "product_capacity": 1,
            },
        ),
        "small-1": _small(1, products=5, capacity=6),
        "small-2": _small(2, products=6, capacity=5),
        **{f"sushi-{products}": _sushi(products) for products in (20, 30, 40, 50)},
        **{f"random-{setting}": _random(setting) for setting in (1, 2, 3, 4)},
        **{f"estimation-{customers}": _estimation(customers) for customers in (5, 10)},
        "meta-small": Scenario(
            "A small shop for meta-learning, with new attractions and prices in each episode",
            {
                "attractions": Uniform(0.05, 1),
                "prices": Uniform(0.5, 1),
                "arrivals": {"kind": "poisson", "mean": 6},
                "capacity": 6,
            },
            horizon=200,
            products=5,
        ),
        "lost-sales": Scenario(
            "Zipkin's lost-sales problem: one product, Poisson demand of 5, penalty 4, lead time 4",
            {
                "attractions": 1,
                "prices": 4,
                "arrivals": {"kind": "poisson", "mean": 10},
                "shelf_life": (None,),
                "holding_cost": 1,
                "lead_time": 4,
            },
        ),
        "fresh-2": Scenario(
            "Two perishable products with a lead time of 2 and a shelf life of 2",
            {
                "attractions": (1.2, 0.6),
                "prices": (3, 4),
                "costs": (1.8, 2.2),
                "arrivals": {"kind": "poisson", "mean": 4},
                "product_capacity": (8, 7),
                "holding_cost": 0.05,
                "lead_time": 2,
                "shelf_life": 2,
            },
        ),
        "fresh-10": Scenario(
            "Ten perishable products with a lead time of 3 and shelf lives of 1 to 4",
            {
                "attractions": Uniform(0.05, 0.6),
                "prices": Uniform(3, 5),
                "costs": Uniform(1.5, 2.7),
                "arrivals": {"kind": "poisson", "mean": 30},
                "product_capacity": 40,
                "holding_cost": 0.05,
                "lead_time": 3,
                "shelf_life": (1, 1, 2, 2, 2, 2, 3, 3, 3, 4),
                "issuing": "freshest",
            },
            horizon=400,
            products=10,
        ),
        "long-tail-200": Scenario(
            "A year of a category with a few best sellers and many slow ones",
            _category_arguments(LogNormal(-5.19, 1.2), customers=300),
            horizon=365,
            products=200,
        ),
        "sales-10": Scenario(
            "A year of ten products, where agents see only the sales (censored demand)",
            _category_arguments(
                LogNormal(-1.8, 0.7), customers=100, prices=Uniform(4, 10), costs=Uniform(1, 3.5)
            ),
            horizon=365,
            products=10,
            feedback="sales",
        ),
        "launches-100": Scenario(
            "Stock 15 of 100 products that come and go; their features predict their attractions",
            _category_arguments(
                LogNormal(-4.05, 1.05, explained=0.9),
                customers=60,
                features=6,
                turnover=0.02,
                max_assortment=15,
            ),
            horizon=200,
            products=100,
        ),
        "drift-20": Scenario(
            "A year in which the attractions drift at random",
            _category_arguments(LogNormal(-2.6, 0.7), customers=100, drift=0.08),
            horizon=365,
            products=20,
        ),
        "grocer-20": Scenario(
            "A grocer: drift, weekly traffic, lead time 1, shelf life 2, and only sales are seen",
            _category_arguments(
                LogNormal(-2.6, 0.7),
                customers=100,
                arrivals={"kind": "negative_binomial", "r": 30, "p": 30 / 130},  # mean 100
                drift=0.04,
                traffic=(0.8, 0.85, 0.9, 0.95, 1.25, 1.55, 0.7),
                lead_time=1,
                shelf_life=2,
                issuing="freshest",
            ),
            horizon=364,
            products=20,
            feedback="sales",
        ),
        "nested-20": Scenario(
            "A year of nested logit customers, who mostly substitute within a group of products",
            _category_arguments(
                LogNormal(-2.6, 0.7),
                customers=100,
                choice_model={"kind": "nested", "nests": 5, "dissimilarity": 0.25},
            ),
            horizon=365,
            products=20,
        ),
        "hendrix-2": Scenario(
            "Hendrix et al.: two perishables; if the second is out, half its buyers take the first",
            {
                "attractions": (1, 1),
                "prices": 1,
                "costs": 0.5,
                "arrivals": {"kind": "poisson", "mean": 15},
                "choice_model": {"kind": "markov", "transitions": ((0, 0), (0.5, 0))},
                "lead_time": 1,
                "shelf_life": 2,
            },
        ),
    }
)
"""The named scenarios, read-only. Each has a one-line `description`."""
