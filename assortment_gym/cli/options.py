"""The options that several commands share.

Typer makes an option of each parameter of a command, from the parameter's annotation. A single
shared option is therefore a type alias, such as `Workers`. A group of options is a function, such
as `reading`, that takes them as parameters and converts them to one value; `with_options` adds a
group to a command.
"""

import inspect
import json
import reprlib
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from assortment_gym.model.arrivals import parse_arrivals
from assortment_gym.retail.own_shop import load_shop
from assortment_gym.scenarios.lookup import is_catalogue

Scenario = Annotated[str, Option(help="A name from `list`, or a catalogue file.")]
Customers = Annotated[
    str | None,
    Option(help="Customers a cycle, buyers or not: 80, poisson:80 or negative_binomial:R,P."),
]
Capacity = Annotated[int | None, Option(help="The most units on the shelf.")]
MaxAssortment = Annotated[int | None, Option(help="The most products stocked.")]
Log = Annotated[Path | None, Option(help="A sales log to fit the catalogue's attractions from.")]
Sales = Annotated[Path | None, Option(help="Daily sales to fit demand and traffic from.")]
BuyingShare = Annotated[
    float | None, Option(help="With daily sales, the share of customers who buy, such as 0.3.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Quick = Annotated[bool, Option("--quick", help="Run in miniature.")]
Workers = Annotated[int | None, Option(help="Processes to use.", show_default="one per core")]
RedoOld = Annotated[bool, Option("--redo-old", help="Redo the runs in --out that other code made.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]

AGENTS_HELP = (
    "Names from `list`, separated by commas; options as in 'ucb(oracle=lp)' or "
    "'mine:Optimist(width=1)', and a label as in 'mine=model.zip' (label=entry)."
)
Out = Annotated[Path | None, Option(help="A folder for the results, and to resume in.")]
DEFAULT_AGENTS = "thompson,ucb,ucb-v-only,greedy"
Agents = Annotated[str, Option(help=AGENTS_HELP)]
Cycles = Annotated[int | None, Option(help="Cycles a run.", show_default="the horizon")]
Seeds = Annotated[str, Option(help="Runs of each agent, or their seeds, as 3,7,8.")]
FirstSeed = Annotated[int, Option(help="The first run's seed.")]
Reference = Annotated[
    str, Option(help="With lead times or shelf lives: auto, optimal or heuristic.")
]

Command = Callable[..., Any]
EnvOptions = Callable[[str], dict[str, Any]]
"""The value of `env_options`: a function from `--scenario` to all the arguments of the env."""

_CHOICE_MODEL_EXAMPLE = '{"kind": "nested", "nests": 2, "dissimilarity": 0.3}'
_EACH = "for all products or, with commas, for each"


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
        list[str] | None, Option(metavar="ROLE=HEADER", help="Name a column, as sold=Qty. Repeats.")
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="HEADER=VALUE", help="Keep only such rows. Repeats.")
    ] = None,
    encoding: Annotated[str | None, Option(help="The files' code page, such as cp1250.")] = None,
    decimal: Annotated[str | None, Option(help="The files' decimal mark: '.' or ','.")] = None,
    date_order: Annotated[
        str | None, Option(help="dmy, mdy or ymd, where dates leave it open.")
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
    products: Annotated[int | None, Option(help="How many, where the scenario draws them.")] = None,
    customers: Customers = None,
    capacity: Capacity = None,
    max_assortment: MaxAssortment = None,
    carryover: Annotated[bool, Option("--carryover", help="Keep unsold units for good.")] = False,
    holding_cost: Annotated[float | None, Option(help="The cost of a unit kept a cycle.")] = None,
    lead_time: Annotated[str | None, Option(help=f"Cycles until delivery, {_EACH}.")] = None,
    shelf_life: Annotated[
        str | None, Option(help=f"Cycles that a unit keeps, or none for no end, {_EACH}.")
    ] = None,
    issuing: Annotated[str | None, Option(help="What a buyer gets: oldest or freshest.")] = None,
    features: Annotated[int | None, Option(help="Features drawn for each product.")] = None,
    explained: Annotated[float | None, Option(help="Their share of tastes' variance.")] = None,
    turnover: Annotated[float | None, Option(help="Share of products replaced a cycle.")] = None,
    drift: Annotated[float | None, Option(help="The size of each cycle's shock to tastes.")] = None,
    traffic: Annotated[str | None, Option(help="Factors of the arrivals, as 1,1,1.5.")] = None,
    feedback: Annotated[str | None, Option(help="What agents see: choices, or sales.")] = None,
    choice_model: Annotated[
        str | None,
        Option(
            metavar="JSON",
            help=f"How customers choose, as '{_CHOICE_MODEL_EXAMPLE}', or null for the logit.",
        ),
    ] = None,
    log: Log = None,
    sales: Sales = None,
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
        raise ValueError(f"{flag} none is for single products in a list; for all, use --carryover")
    return cycles if len(cycles) > 1 else cycles[0]
