"""Annual risk, acceptance and retrofit, for a person at a terminal."""

from collections.abc import Callable, Mapping, Sequence

from parcelrisk.cli.terminal import say, say_table
from parcelrisk.report.rounding import between, fine
from parcelrisk.schema.summary import AcceptanceSummary, RetrofitSummary, RunSummary
from parcelrisk.wording import counted, number


def with_range(summary: RunSummary, name: str, rounded: Callable[[float], str] = fine) -> str:
    """The words that follow a total, if it has a range."""
    ends = summary.get("range", {}).get(name)
    return f", range {between(ends, rounded)}" if ends else ""


def say_annual(summary: RunSummary) -> None:
    """Prints the rates of damage, and the loss by the year and by return period."""
    annual, ranges = summary["annual"], summary.get("range", {})
    brackets = annual.get("bracket", {})
    if annual["rates"]:
        say("\nBuildings a year with at least this damage")
        rates = annual["rates"].items()
        say_table(
            [(state, fine(count), _bracket(brackets, f"rate_{state}")) for state, count in rates], "<><"
        )
    if summary["aal"] is not None:
        currency = f" {summary['currency']}" if summary["currency"] else ""
        share = f" ({fine(100 * annual['aal_ratio'])}% of value)" if annual["aal_ratio"] else ""
        say(f"\nAverage annual loss: {fine(summary['aal'])}{currency}{share}{with_range(summary, 'aal')}")
        if "aal" in brackets:
            say(f"Its bracket, for the hazard beyond the maps alone: {between(brackets['aal'], fine)}")
            if "aal" in ranges:
                say("Quote the range (5 to 95%): it includes the bracket and the error of the damage curves.")
        say(
            "Loss in one event, by return period"
            if annual["hazard"] == "events"
            else "Expected loss with each return period's shaking everywhere"
        )
        say_table([(f"{period} years", fine(loss)) for period, loss in annual["loss_at"].items()], ">>")


def say_acceptance(acceptance: AcceptanceSummary) -> None:
    """Prints each limit, and the buildings that are over it."""
    say(
        f"\nOver an admissible value: {number(acceptance['unacceptable'] or 0)} of "
        f"{counted(acceptance['checked'])}"
    )
    rows = [
        (check["title"], check["limit"], number(check["buildings"]), fine(check["mean_ratio"]))
        for check in acceptance["checks"].values()
    ]
    say_table([("Check", "Limit", "Over it", "Mean ÷ limit"), *rows], "<<>>")
    if ends := acceptance.get("bracket"):
        say(
            f"Over even at the low end of their bracket: {number(ends[0])}. With a limit inside it, and so "
            f"in doubt: {number(ends[1] - ends[0])}."
        )


def say_retrofit(retrofit: RetrofitSummary) -> None:
    """Prints what the programme costs, and what it buys."""
    say(
        f"\nRetrofit programme: {counted(retrofit['buildings'])}, of {number(retrofit['candidates'])} with "
        "an option"
    )
    brackets = retrofit.get("bracket", {})
    rows = [
        ("cost", retrofit["retrofit_cost"], ""),
        ("loss avoided a year", retrofit["aal_avoided"], _bracket(brackets, "aal_avoided")),
        ("lives saved a year", retrofit.get("lives_saved"), ""),
        ("present value", retrofit["present_value"], _bracket(brackets, "present_value")),
        ("benefit-cost ratio", retrofit["bcr"], _bracket(brackets, "bcr")),
    ]
    say_table([(title, fine(value), ends) for title, value, ends in rows if value is not None], "<><")
    if paying := brackets.get("paying_buildings"):
        say(
            f"It pays for {counted(retrofit['paying_buildings'])}, and for {number(paying[0])} even at the "
            "low end of the bracket."
        )


def _bracket(brackets: Mapping[str, Sequence[float]], name: str) -> str:
    return f"bracket {between(brackets[name], fine)}" if name in brackets else ""
