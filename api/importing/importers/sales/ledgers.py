"""Finds a stock ledger that has neither signs nor known words: by its balance, or by its documents.

All is judged on the first rows.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import median_low

from api.importing import column_names as known
from api.importing.faults import quoted
from api.importing.importers.unused_columns import FEW_VALUES, which_count
from api.importing.options import FileOptions
from api.importing.parsing.cells import series_of
from api.importing.parsing.guessing import unclaimed
from api.importing.parsing.profile import follows_from
from api.importing.parsing.reading import Reading
from api.importing.parsing.tally import Breakdown
from api.importing.questions import question
from api.importing.vocabulary import CHANNELS, mentions

DELIVERY_SIZE = 4
"""Deliveries are at least this many times as large as sales."""
_FEWEST_STEPS, _ENOUGH_SALES = 3, 30
_SLIGHT_SHARE = 0.1
_FIRST_ROWS = "The totals are those of the first rows."


def question_ledger(reading: Reading[FileOptions]) -> set[int]:
    """Returns the columns that need no further question."""
    profile = reading.profile
    quantities = [figure or 0 for figure in profile[reading.used["quantity"]].numbers]
    if not quantities or min(quantities) < 0 or "movement" in reading.used:
        return set()
    read = {column for field, column in reading.used.items() if field != "order"}
    header = reading.header
    others = [*unclaimed(header), *header.candidates.get("order", ()), *header.candidates.get("movement", ())]
    columns = [column for column in others if column not in read]
    free = [column for column in columns if not reading.is_answered(column)]
    for balance in free:
        if profile[balance].kind == "number" and (rises := _rises(reading, balance, quantities)):
            return {balance} | _ask_which_rows(reading, balance, rises, quantities)
    for column in free:
        is_described = mentions(header.names[column], known.DESCRIPTIVE_WORDS)
        if not is_described and (series := _series(reading, column)) and _has_deliveries(series, quantities):
            doubt = (
                "Some rows are few and far larger than the rest, as deliveries are, but all were counted "
                f"as sales. {_FIRST_ROWS}"
            )
            reading.warn(which_count(reading, column, _breakdown(series, quantities), doubt))
    return set()


def evens_out(reading: Reading[FileOptions], column: int) -> bool:
    """Whether, product by product, the rows of one value add up to the far more rows of the other."""
    profile, used = reading.profile, reading.used
    if not used.keys() >= {"product", "date", "quantity"} or len(profile[column].values) != 2:
        return False
    (usual, many), (rare, few) = Counter(profile[column].cells).most_common(2)
    if many < max(_ENOUGH_SALES, 1.8 * few) or mentions(rare, CHANNELS):
        return False
    totals, places = defaultdict[tuple[str, str], float](float), defaultdict(set)
    labels = (profile[c].cells for c in (column, used["product"], used["date"]))
    for value, product, day, quantity in zip(*labels, profile[used["quantity"]].numbers, strict=True):
        totals[product, value] += quantity or 0
        places[value].add((product, day))
    pairs = [(totals[p, usual], totals[p, rare]) for p in profile[used["product"]].values]
    even = [sold for sold, came in pairs if 0.75 * sold <= came <= 1.35 * sold]
    # A weekend's rows are few and large too, but never stand beside a weekday's.
    is_beside = not places[usual].isdisjoint(places[rare])
    return is_beside and len(even) > 1 and sum(even) >= 0.8 * sum(sold for sold, _ in pairs) > 0


def _rises(reading: Reading[FileOptions], column: int, quantities: list[float]) -> dict[int, bool]:
    """By row, whether the stock rose. It is empty unless the column moves both ways by each quantity."""
    profile = reading.profile
    products = profile[reading.used["product"]].cells if "product" in reading.used else [""] * len(quantities)
    rows = list(enumerate(zip(products, profile[column].numbers, quantities, strict=True)))
    for ordered in (rows, rows[::-1]):
        before: dict[str, float] = {}
        rises, steps = {}, 0
        for row, (product, balance, quantity) in ordered:
            if balance is None:
                continue
            if product in before and quantity:
                steps += 1
                if abs(abs(balance - before[product]) - quantity) < 1e-6:
                    rises[row] = balance > before[product]
            before[product] = balance
        moved = [sum(quantities[row] for row in rises if rises[row] is way) for way in (True, False)]
        is_varied = len({quantities[row] for row in rises}) > 1
        if is_varied and len(rises) >= max(_FEWEST_STEPS, 0.9 * steps):
            return rises if min(moved) > _SLIGHT_SHARE * max(moved) else {}
    return {}


def _ask_which_rows(
    reading: Reading[FileOptions], balance: int, rises: dict[int, bool], quantities: list[float]
) -> set[int]:
    """The question is about the column with the fewest values that tells which way the stock moved."""
    header, profile = reading.header, reading.profile
    doubt = f"{quoted(header.label(balance))} rises by the quantity on some rows and falls by it on others"
    read = {balance, *(column for field, column in reading.used.items() if field != "order")}
    telling = {}
    for column in set(range(len(header.names))) - read - header.added:
        cells = _series(reading, column) or profile[column].cells
        values = [cells[row] for row in rises]
        if len(set(values)) < min(len(values), FEW_VALUES) and follows_from(list(rises.values()), values):
            telling[column] = cells
    if any(reading.is_answered(column) for column in telling):
        return set()
    if not telling:
        doubt += ", as in a stock ledger, but all were counted as sales. Export the sales alone."
        reading.warn(
            question("stock_ledger", doubt, [header.leave_out(balance)], column=header.label(balance))
        )
        return set()
    column = min(telling, key=lambda each: len(set(telling[each])))
    doubt = f"{doubt}, as in a stock ledger. Which are sales? {_FIRST_ROWS}"
    reading.ask(which_count(reading, column, _breakdown(telling[column], quantities), doubt))
    return {column}


def _series(reading: Reading[FileOptions], column: int) -> list[str]:
    """Each row's series, if the column numbers documents in a few series, such as SO-1041 and GRN-17."""
    cells = reading.profile[column]
    if cells.kind != "text" or cells.filled < 0.9:
        return []
    series = list(map(series_of, cells.cells))
    names = set(series) - {""}
    are_numbered = all(len(name) > 1 and name.endswith("*") for name in names)
    return series if are_numbered and 1 < len(names) <= min(FEW_VALUES, len(cells.values) / 2) else []


def _has_deliveries(series: Sequence[str], quantities: list[float]) -> bool:
    sizes = defaultdict(list)
    for name, quantity in zip(series, quantities, strict=True):
        sizes[name].append(quantity)
    usual = max(sizes.values(), key=len)
    least = DELIVERY_SIZE * median_low(usual)
    return least > 0 and sum(sum(own) for own in sizes.values() if median_low(own) >= least) >= sum(usual) / 2


def _breakdown(cells: Sequence[str], quantities: list[float]) -> Breakdown:
    breakdown = Breakdown()
    for text, quantity in zip(cells, quantities, strict=True):
        breakdown.count_of(text).add(1, quantity, quantity > 0, 0)
    return breakdown
