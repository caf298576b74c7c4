"""What the user must know of how the buildings got their classes."""

from collections import defaultdict

from parcelrisk.errors import Findings
from parcelrisk.flags import mentions
from parcelrisk.inputs.buildings.scan import InventoryScan, Tally
from parcelrisk.inventory.catalogue import FROM_ZONE
from parcelrisk.inventory.classifier import Classifier
from parcelrisk.schema.summary import ClassRow
from parcelrisk.vulnerability.review import oddities
from parcelrisk.wording import amount, counted, listing, percent, quote

_SHOWN_LABELS = 15
_MOST_LABELS_TO_SUGGEST_FOR = 2000


def share_of(part: Tally, whole: Tally) -> str:
    """A part of the inventory in words, as in "212 buildings (2.2%, value 48.1 million)"."""
    share = percent(part.buildings / whole.buildings if whole.buildings else part.rows / whole.rows)
    return f"{counted(part.buildings)} ({share}{f', value {amount(part.value)}' if whole.value else ''})"


def _unknown_classes(scan: InventoryScan, classifier: Classifier, place: str) -> str | None:
    unknown: dict[tuple[str, str], Tally] = defaultdict(Tally)
    for assignment, tally in scan.tallies.items():
        if not assignment.building_classes:
            unknown[assignment.label, assignment.problem] += tally
    if not unknown:
        return None
    commonest = sorted(unknown, key=lambda key: (-unknown[key].rows, key))[:_SHOWN_LABELS]
    width = max(len(quote(label)) for label, _ in commonest)
    digits = len(f"{unknown[commonest[0]].rows:,}")
    lines = []
    for label, problem in commonest:
        near = [] if problem or not label else classifier.catalogue.suggestions(label)
        hint = f"did you mean {listing(near, 'or')}?" if near else problem
        rows = unknown[label, problem].rows
        noun = "row " if rows == 1 else "rows"
        lines.append(f"  {quote(label):<{width}}   {rows:>{digits},} {noun}   {hint}".rstrip())
    if len(unknown) > len(commonest):
        lines.append(f"  and {len(unknown) - len(commonest):,} more (--json lists them)")
    names = [quote(library.name) for library in classifier.catalogue.libraries]
    lacks = f"library {names[0]} lacks" if len(names) == 1 else f"libraries {listing(names)} lack"
    what = (
        f"no class in {listing(names, 'or')}"
        if any(problem for _, problem in unknown)
        else f"a class that {lacks}"
    )
    left_out = sum(unknown.values(), Tally())
    return "\n".join(
        [
            f"{place}: {share_of(left_out, scan.total)} {'has' if left_out.buildings == 1 else 'have'} "
            f"{what}.",
            *lines,
            "Map them with a class table (--mapping), or leave them out: they are marked unknown_class.",
        ]
    )


def check_classes(
    scan: InventoryScan, classifier: Classifier, place: str, is_strict: bool, findings: Findings
) -> None:
    """Reports unknown classes, classes that were guessed, odd curves and unused rules."""
    if unknown := _unknown_classes(scan, classifier, place):
        (findings.fault if is_strict or not scan.building_classes() else findings.warn)(
            unknown, code="class_unknown", setting="classes.mapping"
        )
    notes: dict[str, float] = defaultdict(float)
    for assignment, tally in scan.tallies.items():
        for note in assignment.notes:
            notes[note] += tally.buildings
    for note, count in sorted(notes.items()):
        findings.assume(f"{counted(count)} {note}.", code="class_assumed", setting="classes")
    if (zone := classifier.catalogue.defaults.zone) and not any(text.startswith(FROM_ZONE) for text in notes):
        findings.warn(
            f"Seismic zone {zone} is given, but changes nothing. It serves only for Hazus types whose code "
            "level is in neither their class nor a column.",
            code="seismic_zone_unused",
            setting="classes.seismic_zone",
        )
    for building_class in scan.parts():
        if building_class.caution:
            findings.assume(
                f"Library {quote(building_class.library)}: {building_class.caution}",
                code="library_caution",
                setting="library",
            )
        for warning in oddities(building_class):
            findings.warn(warning, code="curves_odd")
    used = {rule for assignment in scan.tallies for rule in assignment.rules}
    if idle := [rule.origin for position, rule in enumerate(classifier.rules) if position not in used]:
        findings.warn(
            f"No building takes its class from {listing(idle, 'or', most=8)}. "
            "Check the spelling and the order of the rules.",
            code="rule_unused",
            setting="classes.rules",
        )
    for column, texts in scan.unnamed.items():
        if texts:
            findings.assume(
                f"No rule names these values of {quote(column)}: {listing(map(quote, sorted(texts)))}.",
                code="value_in_no_rule",
                setting="classes.rules",
            )
    for column, rows in scan.uncompared.items():
        if rows:
            findings.warn(
                f"{place}: column {quote(column)} is blank or no number in {counted(rows, 'row')}, so rules "
                "with a range for it passed them by. Check the classes that they got.",
                code="rule_not_compared",
                setting="classes.rules",
            )


def class_table(scan: InventoryScan, classifier: Classifier) -> list[ClassRow]:
    """Each distinct label, with the class that it got, or why it got none."""
    tallies: dict[tuple[str, str, str], Tally] = defaultdict(Tally)
    for assignment, tally in scan.tallies.items():
        name = assignment.name if assignment.building_classes else ""
        tallies[assignment.label, name, assignment.problem] += tally
    is_few = len(tallies) <= _MOST_LABELS_TO_SUGGEST_FOR
    rows = []
    for (label, name, problem), tally in sorted(tallies.items(), key=lambda item: item[0][:2]):
        row: ClassRow = {
            "label": label,
            "class": name or None,
            "rows": tally.rows,
            "buildings": tally.buildings,
        }
        if not name:
            row["problem"] = problem
            if problem:
                row["mentions"] = mentions(problem)
            row["suggestions"] = classifier.catalogue.suggestions(label) if is_few else []
        rows.append(row)
    return rows
