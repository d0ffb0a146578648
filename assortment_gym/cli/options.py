"""The options that several commands share.

Typer makes an option of each parameter of a command, from the parameter's annotation. A single
shared option is therefore a type alias, such as `Workers`. A group of options is a function, such
as `reading`, that takes them as parameters and converts them to one value; `with_options` adds a
group to a command.

Help texts are Rich markup, in which a word in square brackets is a style and is not printed.
"""

import inspect
import json
import reprlib
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from assortment_gym.cli import panels
from assortment_gym.model.arrivals import parse_arrivals
from assortment_gym.retail.own_shop import load_shop
from assortment_gym.scenarios.lookup import is_catalogue

NO_VALUE = ""
"""The `metavar` of a switch. Without it Typer shows "<bool>", as if the switch took a value."""

SCENARIO_HELP = (
    "The shop to simulate: a name from `assortment-gym list`, or your own catalogue file."
)
AGENTS_HELP = "The agents to run, separated by commas."
CUSTOMERS_HELP = (
    "How many customers come in a cycle, buyers or not: 80 for exactly 80, poisson:80, or "
    "negative_binomial:R,P with mean R(1-P)/P."
)
CAPACITY_HELP = "The most units that the shelf holds, over all products."
MAX_ASSORTMENT_HELP = "The most different products that may be stocked."
SALES_HELP = "Your sales, as CSV or Excel, with the date, the product and the units sold."
DEFAULT_AGENTS = "thompson,ucb,ucb-v-only,greedy"

Scenario = Annotated[str, Option(metavar="NAME", help=SCENARIO_HELP)]
Agents = Annotated[str, Option(metavar="NAMES", help=AGENTS_HELP)]
Cycles = Annotated[
    int | None,
    Option(metavar="N", help="The length of an episode, in cycles.", show_default="the scenario's"),
]
Seeds = Annotated[
    str,
    Option(
        metavar="N|LIST",
        help="The number of episodes for each agent, or a list of their seeds, such as 3,7,8.",
    ),
]
FirstSeed = Annotated[int, Option(metavar="N", help="The first seed, if --seeds is a number.")]
Reference = Annotated[
    str,
    Option(
        metavar="KIND",
        help="With lead times or shelf lives, the policy that regret is measured against: optimal, "
        "heuristic (a tuned ordering rule), or auto, which is optimal if that is quick to compute.",
    ),
]
Out = Annotated[
    Path | None,
    Option(
        metavar="FOLDER",
        help="Save the results, a plot and each finished run here. The same command then "
        "resumes where it stopped.",
        show_default="nothing is saved",
        rich_help_panel=panels.OUTPUT,
    ),
]
Json = Annotated[
    bool,
    Option(
        "--json",
        metavar=NO_VALUE,
        help="Print JSON instead of a table.",
        rich_help_panel=panels.OUTPUT,
    ),
]
RedoOld = Annotated[
    bool,
    Option(
        "--redo-old",
        metavar=NO_VALUE,
        help="Redo the runs in --out that another version of the code made.",
        rich_help_panel=panels.OUTPUT,
    ),
]
Quick = Annotated[
    bool,
    Option(
        "--quick", metavar=NO_VALUE, help="Run a much shorter version, only to check that it works."
    ),
]
Workers = Annotated[
    int | None,
    Option(
        metavar="N",
        help="The number of processes. Results do not depend on it.",
        show_default="one per core",
        rich_help_panel=panels.PARALLEL,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        metavar="ADDRESS",
        help="Run on the Dask cluster with this scheduler, such as tcp://host:8786. Needs the "
        "cluster extra.",
        show_default="this machine",
        rich_help_panel=panels.PARALLEL,
    ),
]
Log = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Estimate how attractive each product is from this log, which has a row for each "
        "customer with the columns offered and choice. Not with --sales.",
        rich_help_panel=panels.DEMAND,
    ),
]
BuyingShare = Annotated[
    float | None,
    Option(
        metavar="SHARE",
        help="The share of customers who buy from a full shelf, such as 0.3. The higher it "
        "is, the more of them switch when a product is sold out.",
        show_default="estimated from the sales",
        rich_help_panel=panels.DEMAND,
    ),
]

Command = Callable[..., Any]
EnvOptions = Callable[[str], dict[str, Any]]
"""The value of `env_options`: a function from `--scenario` to all the arguments of the env."""

_CHOICE_MODEL_EXAMPLE = '{"kind": "nested", "nests": 2, "dissimilarity": 0.3}'
_FROM_SCENARIO = "the scenario's"


def with_options(**groups: Callable[..., Any]) -> Callable[[Command], Command]:
    """Make a decorator that replaces parameters of a command by groups of options.

    With `@with_options(env=env_options)`, Typer sees the parameters of `env_options` in place of
    the command's parameter `env`. When the command runs, `env_options` is called with those
    options, and its result is passed as `env`. A group can be decorated with groups too.
    """
    group_options = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**values: Any) -> Any:
            for name, group in groups.items():
                group_values = {option: values.pop(option) for option in group_options[name]}
                values[name] = group(**group_values)
            return command(**values)

        options: list[inspect.Parameter] = []
        for name, parameter in inspect.signature(command).parameters.items():
            if name in groups:
                options += group_options[name].values()
            else:
                options.append(parameter)
        # Only keyword-only parameters may come in any order, with and without defaults.
        options = [option.replace(kind=option.KEYWORD_ONLY) for option in options]
        run.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
        run.__annotations__ = {option.name: option.annotation for option in options}
        return run

    return decorate


def given(**options: Any) -> dict[str, Any]:
    """Return the options that the user gave, which are those that are not None."""
    return {name: value for name, value in options.items() if value is not None}


def parse_seeds(text: str) -> int | list[int]:
    """Parse a number of runs, as "10", or a list of seeds, as "3,7,8" or "3,"."""
    try:
        if "," in text:
            return [int(word) for word in text.rstrip(",").split(",")]
        return int(text)
    except ValueError:
        raise BadParameter(
            f"it must look like 10 or 3,7,8; got {text!r}", param_hint="--seeds"
        ) from None


def instance_arguments(
    customers: str | None, capacity: int | None, max_assortment: int | None
) -> dict[str, Any]:
    """Convert the options that were given to keyword arguments of `Instance`."""
    arrivals = None if customers is None else parse_arrivals(customers)
    return given(arrivals=arrivals, capacity=capacity, max_assortment=max_assortment)


def reading(
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=HEADER",
            help="Say which column holds the date, product, sold, price or another role, as in "
            "sold=Qty. Can be repeated.",
            show_default="found by the usual headers",
            rich_help_panel=panels.READING,
        ),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(
            metavar="HEADER=VALUE",
            help="Read only the rows with this value in this column, as in Store=North. Can be "
            "repeated.",
            show_default="all rows",
            rich_help_panel=panels.READING,
        ),
    ] = None,
    encoding: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The encoding of files that are not Unicode, such as cp1250.",
            show_default="Windows-1252",
            rich_help_panel=panels.READING,
        ),
    ] = None,
    decimal: Annotated[
        str | None,
        Option(
            metavar="MARK",
            help="The decimal mark: '.' or ','.",
            show_default="detected",
            rich_help_panel=panels.READING,
        ),
    ] = None,
    date_order: Annotated[
        str | None,
        Option(
            metavar="ORDER",
            help="The order of day, month and year in a date such as 03/04/25: dmy, mdy or ymd.",
            show_default="detected",
            rich_help_panel=panels.READING,
        ),
    ] = None,
) -> dict[str, Any]:
    """The group of options for reading a shop's files. Returns keyword arguments of the readers."""
    columns = _parse_pairs("--column", "ROLE=HEADER", column)
    filters = _parse_pairs("--where", "HEADER=VALUE", where)
    return given(
        columns=columns or None,
        where=filters or None,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    )


def _parse_pairs(option: str, form: str, texts: list[str] | None) -> dict[str, list[str]]:
    """Collect the values of a repeated option of the form NAME=VALUE, by name."""
    values: dict[str, list[str]] = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise ValueError(f"{option} must look like {form}, got {text!r}")
        values.setdefault(name.strip(), []).append(value.strip())
    return values


@with_options(reading=reading)
def env_options(
    *,
    products: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of products, in a scenario that draws them at random, such as "
            "meta-small.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.SHELF,
        ),
    ] = None,
    capacity: Annotated[
        int | None,
        Option(
            metavar="N",
            help=CAPACITY_HELP,
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.SHELF,
        ),
    ] = None,
    max_assortment: Annotated[
        int | None,
        Option(
            metavar="N",
            help=MAX_ASSORTMENT_HELP,
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.SHELF,
        ),
    ] = None,
    customers: Annotated[
        str | None,
        Option(
            metavar="COUNT",
            help=CUSTOMERS_HELP,
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.CUSTOMERS,
        ),
    ] = None,
    feedback: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="What agents observe: choices (also the customers who bought nothing) or sales "
            "(only the units sold).",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.CUSTOMERS,
        ),
    ] = None,
    choice_model: Annotated[
        str | None,
        Option(
            metavar="JSON",
            help=f"How customers choose, such as '{_CHOICE_MODEL_EXAMPLE}', or null for the "
            "multinomial logit.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.CUSTOMERS,
        ),
    ] = None,
    lead_time: Annotated[
        str | None,
        Option(
            metavar="CYCLES",
            help="The cycles from an order to its delivery: 2 for all products, or 1,0,3 for each "
            "in turn.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.STOCK,
        ),
    ] = None,
    shelf_life: Annotated[
        str | None,
        Option(
            metavar="CYCLES",
            help="The cycles in which a unit can be sold: 3 for all products, or 2,5,none for "
            "each in turn, where none never expires.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.STOCK,
        ),
    ] = None,
    carryover: Annotated[
        bool,
        Option(
            "--carryover",
            metavar=NO_VALUE,
            help="Keep unsold units for later cycles. They expire only if there is a shelf life.",
            rich_help_panel=panels.STOCK,
        ),
    ] = False,
    holding_cost: Annotated[
        float | None,
        Option(
            metavar="COST",
            help="The cost of keeping one unsold unit until the next cycle.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.STOCK,
        ),
    ] = None,
    issuing: Annotated[
        str | None,
        Option(
            metavar="RULE",
            help="Which unit a buyer gets: oldest (FIFO) or freshest (LIFO).",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.STOCK,
        ),
    ] = None,
    drift: Annotated[
        float | None,
        Option(
            metavar="SIZE",
            help="How fast the attractions change: the standard deviation of each cycle's shock to "
            "a product's log attraction, such as 0.05.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.CHANGE,
        ),
    ] = None,
    turnover: Annotated[
        float | None,
        Option(
            metavar="CHANCE",
            help="Each product's chance, in each cycle, of being replaced by a new one, such as "
            "0.02.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.CHANGE,
        ),
    ] = None,
    traffic: Annotated[
        str | None,
        Option(
            metavar="LIST",
            help="Multipliers of the mean number of customers, which repeat: with 1,1,1.5 every "
            "third cycle is 50% busier.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.CHANGE,
        ),
    ] = None,
    features: Annotated[
        int | None,
        Option(
            metavar="N",
            help="The number of random features that agents see for each product. They help only "
            "if --explained is above 0.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.FEATURES,
        ),
    ] = None,
    explained: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="The share of the variance of the log attractions that the features explain, "
            "from 0 to 1. Needs lognormal attractions, as launches-100 has.",
            show_default=_FROM_SCENARIO,
            rich_help_panel=panels.FEATURES,
        ),
    ] = None,
    sales: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help=f"{SALES_HELP} Demand is estimated from them. Needs a catalogue as --scenario.",
            rich_help_panel=panels.DEMAND,
        ),
    ] = None,
    log: Log = None,
    buying_share: BuyingShare = None,
    reading: dict[str, Any],
) -> EnvOptions:
    """The group of options with which `compare` and `train` describe an env.

    The env can read a catalogue by itself, but takes no options for reading or fitting one. If any
    are given, the catalogue is loaded here, and the env gets the result as its scenario.
    """
    shop = instance_arguments(customers, capacity, max_assortment)
    if choice_model is not None:
        shop["choice_model"] = _parse_choice_model(choice_model)
    file_options = given(log=log, sales=sales, buying_share=buying_share) | reading
    arguments = given(
        products=products,
        carryover=carryover or None,
        holding_cost=holding_cost,
        lead_time=_parse_cycles("--lead-time", lead_time),
        shelf_life=_parse_cycles("--shelf-life", shelf_life),
        issuing=issuing,
        features=features,
        explained=explained,
        turnover=turnover,
        drift=drift,
        traffic=_parse_traffic(traffic),
        feedback=feedback,
    )

    def arguments_for(scenario: str) -> dict[str, Any]:
        if file_options and not is_catalogue(scenario):
            first_option = next(iter(file_options))
            flag = first_option.replace("columns", "column").replace("_", "-")
            raise ValueError(f"--{flag} needs a catalogue file as --scenario")
        loaded = load_shop(scenario, **file_options, **shop) if file_options else scenario
        return {"scenario": loaded, **shop, **arguments}

    return arguments_for


def _parse_choice_model(text: str) -> dict[str, Any] | None:
    """Parse the JSON of a model. The env checks its content."""
    form = f"--choice-model must be JSON such as '{_CHOICE_MODEL_EXAMPLE}', or null for the logit"
    try:
        model = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{form}; cannot read {reprlib.repr(text)}: {error}") from None
    if model is not None and not isinstance(model, dict):
        raise ValueError(f"{form}; got {reprlib.repr(text)}")
    return model


def _parse_traffic(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"--traffic must look like 0.8,1,1.2; got {text!r}") from None


def _parse_cycles(flag: str, text: str | None) -> Any:
    """Parse one number of cycles for all products, or a list with a number or "none" for each."""
    if text is None:
        return None
    try:
        cycles = [None if word.strip().lower() == "none" else int(word) for word in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} must look like 2 or 1,0,3; got {text!r}") from None
    if cycles == [None]:
        raise ValueError(
            f"{flag} none is allowed only within a list, such as 2,none; if no product expires, "
            "use --carryover instead"
        )
    return cycles if len(cycles) > 1 else cycles[0]
