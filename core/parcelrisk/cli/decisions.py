"""Annual risk, acceptance and retrofit, for a person at a terminal."""

from parcelrisk.cli.terminal import say, say_table
from parcelrisk.report.rounding import fine
from parcelrisk.schema.summary import AcceptanceSummary, RetrofitSummary, RunSummary
from parcelrisk.wording import counted, number


def say_annual(summary: RunSummary) -> None:
    annual = summary["annual"]
    if annual["rates"]:
        say("\nBuildings a year with at least this damage")
        say_table([(state, fine(count)) for state, count in annual["rates"].items()], "<>")
    if summary["aal"] is not None:
        share = f" ({100 * annual['aal_ratio']:.3g}% of value)" if annual["aal_ratio"] else ""
        say(f"\nAverage annual loss: {fine(summary['aal'])} {summary['currency'] or ''}".rstrip() + share)
        say(
            "Loss in one event, by return period"
            if annual["hazard"] == "events"
            else "Expected loss with each return period's shaking everywhere"
        )
        say_table([(f"{period} years", fine(loss)) for period, loss in annual["loss_at"].items()], ">>")


def say_acceptance(acceptance: AcceptanceSummary) -> None:
    say(
        f"\nOver an admissible value: {number(acceptance['unacceptable'] or 0)} of "
        f"{counted(acceptance['checked'])}"
    )
    say_table(
        [
            (f"{name} > {check['admissible']:g}", number(check["buildings"]))
            for name, check in acceptance["checks"].items()
        ],
        "<>",
    )
    say("A rate_ is how often a year a state is reached. A loss_ is its loss a year, as a share of value.")


def say_retrofit(retrofit: RetrofitSummary) -> None:
    say(
        f"\nRetrofit programme: {counted(retrofit['buildings'])}, of {number(retrofit['candidates'])} with "
        "an option"
    )
    rows = {
        "cost": retrofit["retrofit_cost"],
        "loss avoided a year": retrofit["aal_avoided"],
        "lives saved a year": retrofit.get("lives_saved"),
        "present value": retrofit["present_value"],
        "benefit-cost ratio": retrofit["bcr"],
    }
    say_table([(title, fine(value)) for title, value in rows.items() if value is not None], "<>")
