"""Finds the products whose terms allow no plan at all."""

from collections.abc import Collection, Sequence

from domain.errors import InvalidInput
from domain.inventory.inputs.sources import is_multiple, pack_of, with_source
from domain.inventory.ordering.sizes import TOLERANCE, up_to_multiple
from domain.inventory.terms import ProductTerms, Schedule, Step
from domain.schema import Notice

REWARDS = ("price", "shortage_cost", "fill_rate", "min_stock", "final_stock")


def _ever_positive(schedule: Schedule | None) -> bool:
    values = schedule if isinstance(schedule, list) else [schedule]
    return any(each.value if isinstance(each, Step) else each for each in values)


def size_clash(terms: ProductTerms) -> InvalidInput | None:
    """Why no order at all keeps to these terms. The pointer is the term to look at."""
    if terms.sources:
        sourced = (
            with_source(terms, source).model_copy(update={"sources": None}) for source in terms.sources
        )
        for place, fault in enumerate(map(size_clash, sourced)):
            if fault:
                detail = f"From {terms.sources[place].supplier!r}: {fault.detail}"
                return InvalidInput(detail, f"sources/{place}/{fault.pointer}")
        return None
    least, pack, unit = terms.min_order or 0, pack_of(terms), terms.purchase_unit
    if unit and terms.pack_size and not is_multiple(pack, min(unit.size, terms.pack_size)):
        return InvalidInput(
            f"`pack_size` {terms.pack_size:g} and the `purchase_unit` of {unit.size:g} do not go into each "
            "other. Both count units of stock. Change one, or leave `pack_size` out.",
            "pack_size",
        )
    smallest = max(float(up_to_multiple(least, pack)), pack)
    cause = "min_order" if least > pack else "pack_size" if pack == terms.pack_size else "purchase_unit"
    for limit in ("capacity", "max_order"):
        most = getattr(terms, limit)
        if most is not None and smallest > most * (1 + TOLERANCE):
            rounding = f" ({smallest:g} in whole packs of `pack_size`)" if smallest > max(least, pack) else ""
            return InvalidInput(
                f"`{cause}` {max(least, pack):g}{rounding} is above `{limit}` {most:g}, so no order "
                f"is possible. Lower `{cause}` or raise `{limit}`.",
                cause,
            )
    return None


def _no_reward(terms: ProductTerms, rewards: Sequence[str]) -> InvalidInput | None:
    if any(_ever_positive(getattr(terms, name)) for name in rewards):
        return None
    return InvalidInput(
        "Nothing rewards stock, so the best plan would order nothing. "
        "Give a `price`, a `shortage_cost` or a `fill_rate`.",
        "price",
    )


def unplannable(
    terms: Sequence[ProductTerms],
    wanted: set[str],
    rewarded: Collection[str] = (),
    rewards: Sequence[str] = REWARDS,
) -> list[Notice]:
    """A warning for each wanted product that cannot be planned. If none is left, that is an error.

    A product needs one of the terms in `rewards`, unless it is among the `rewarded`.
    """
    faults = [
        (index, each.product, code, fault)
        for index, each in enumerate(terms)
        if each.product in wanted
        for code, fault in (
            ("terms_clash", size_clash(each)),
            ("nothing_rewards_stock", None if each.product in rewarded else _no_reward(each, rewards)),
        )
        if fault is not None
    ]
    if faults and len({product for _, product, _, _ in faults}) == len(wanted):
        index, product, _, fault = faults[0]
        raise InvalidInput(f"{product!r}: {fault.detail}", f"/products/{index}/{fault.pointer}")
    return [
        Notice(code=code, product=product, detail=f"{fault.detail} It gets no orders.")
        for _, product, code, fault in faults
    ]
