"""Words that stand in cells, in English, Spanish, Portuguese, German and French."""

import re
import unicodedata

from domain.demand.periods import WEEKDAYS

_LINKING_WORDS = {"de", "del", "du", "des", "d", "da", "do", "la", "le", "l", "of", "the"}


def plain(text: str) -> str:
    """In lower case and without accents."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def key(text: str) -> str:
    """What spellings of one name share: `Código de Artículo` and `CODIGO_ARTICULO` have the same key."""
    words = re.findall(r"[^\W_]+", plain(text[:200].replace("°", "o").replace("#", " no ")))
    joined = "".join(word for word in words if word not in _LINKING_WORDS) or "".join(words)
    return joined.replace("ue", "u").replace("oe", "o").replace("ae", "a")  # Stück is also typed Stueck.


def keys(names: str) -> frozenset[str]:
    return frozenset(key(name) for name in names.split(","))


def words(text: str) -> list[str]:
    """The key of each word. `OrderQty` and `order_qty` have two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200].replace("#", " no "))
    return [key(word) for word in re.findall(r"[^\W_]+", plain(spaced)) if word not in _LINKING_WORDS]


def mentions(text: str, known: frozenset[str]) -> bool:
    return key(text) in known or not known.isdisjoint(words(text))


def _numbered(*entries: str) -> dict[str, int]:
    """Each entry's number, from 1, under its names and those of their abbreviations that are its alone."""
    found: dict[str, set[int]] = {}
    for number, entry in enumerate(entries, 1):
        for name in entry.split():
            for length in range(min(3, len(name)), len(name) + 1):
                found.setdefault(name[:length], set()).add(number)
    return {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1}


MONTHS = _numbered(
    "january enero janeiro januar janner janvier gennaio januari",
    "february febrero fevereiro februar fevrier febbraio februari",
    "march marzo marco marz maerz mrz mars maart mrt",
    "april abril avril aprile",
    "may mayo maio mai maggio mei",
    "june junio junho juni juin giugno",
    "july julio julho juli juillet luglio",
    "august agosto aout augustus",
    "september septiembre setiembre setembro septembre settembre",
    "october octubre outubro oktober octobre ottobre",
    "november noviembre novembro novembre",
    "december diciembre dezembro dezember decembre dicembre",
)
WEEKDAY_NAMES = {
    name: WEEKDAYS[number - 1]
    for name, number in _numbered(
        "monday lunes segunda montag lundi mo",
        "tuesday martes terca dienstag mardi di tu",
        "wednesday miercoles quarta mittwoch mercredi mi we",
        "thursday jueves quinta donnerstag jeudi do th",
        "friday viernes sexta freitag vendredi fr",
        "saturday sabado samstag samedi sa",
        "sunday domingo sonntag dimanche so su",
    ).items()
}

_TOTALS = keys(
    "total, totals, subtotal, grand total, overall total, sum, overall result, totales, total general, suma,"
    "suma total, totais, total geral, soma, summe, gesamt, gesamtsumme, zwischensumme, gesamtergebnis,"
    "ergebnis, insgesamt, totaux, sous-total, somme"
)
YES = keys("true, yes, y, 1, x, si, sim, ja, wahr, oui, vrai, verdadero, verdadeiro")
NO = keys("false, no, n, 0, nao, nein, nee, nej, falsch, non, faux, falso")
CANCELLED = keys(
    "cancelled, canceled, cancel, void, voided, draft, quotation, quotation sent, failed, expired, cancelado,"
    "cancelada, anulado, anulada, borrador, presupuesto, rascunho, cotação, storniert, storno, abgebrochen,"
    "entwurf, angebot, annulé, annulée, brouillon, devis, rfq, rfq sent, wc-cancelled,"
    "wc-failed, wc-checkout-draft"
)
FINISHED = keys(
    "received, fully received, closed, completed, delivered, recibido, cerrado, entregado, recebido, fechado,"
    "entregue, geliefert, erledigt, abgeschlossen, reçu, reçue, livré, livrée, clôturé,"
    "complete, done, finished, wc-completed"
)
# Statuses that leave no doubt that a sale took place, or that an order is still to come.
IN_FORCE = keys(
    "open, confirmed, released, approved, ordered, sent, shipped, in transit, partial, partially received,"
    "purchase order, purchase, sales order, paid, partially paid, authorized, pending, processing, posted,"
    "invoiced, fulfilled, unfulfilled, ok, abierto, confirmado, enviado, pagado, pendiente, aberto, pago,"
    "offen, bestätigt, bestellt, versendet, bezahlt, ouvert, confirmé, expédié, payé, bon de commande,"
    "wc-processing"
)
# Values that speak against a sale, but whose meaning depends on the file.
DOUBTFUL = keys(
    "inbound, incoming, goods receipt, goods received, stock in, entrada, eingang, wareneingang, entrée,"
    "refunded, returned, deleted, rejected, reembolsado, devuelto, devolvido, erstattet, remboursé, forecast,"
    "budget, plan, stock, revenue, wc-refunded"
)
SALE = keys(
    "sale, sales, sold, invoice, sales invoice, sales receipt, sales shipment, venta, ventas, factura, venda,"
    "vendas, fatura, verkauf, rechnung, vente, ventes, facture"
)
RETURN = keys(
    "return, returns, sales return, refund, credit memo, credit note, devolución, abono, nota de crédito,"
    "devolução, retoure, rückgabe, gutschrift, retour, avoir, remboursement"
)
OTHER_MOVEMENT = keys(
    "purchase, purchases, purchase return, receipt, transfer, adjustment, positive adjmt., negative adjmt.,"
    "consumption, output, assembly consumption, assembly output, scrap, waste, count, compra, compras,"
    "ajuste, ajuste positivo, ajuste negativo, transferencia, traspaso, consumo, merma, einkauf, zugang,"
    "abgang, umlagerung, verbrauch, istmeldung, inventur, achat, transfert, ajustement, consommation,"
    "production"
)
SALE_OR_DELIVERY = keys("receipt, purchase, compra, einkauf, achat")
BANK_TRANSFER = keys("transfer, transferencia")
TENDERS = keys("cash, card, credit card, efectivo, tarjeta, dinheiro, cartão, pix")
# Kinds of sale whose rows may be as large as deliveries.
CHANNELS = keys(
    "wholesale, b2b, trade, business, corporate, catering, export, mayorista, mayoreo, atacado, großhandel,"
    "grossiste, promo, promotion, promoción, promoção, aktion"
)


def is_total(text: str) -> bool:
    # A key drops signs, which would make a total of the product SUM-D.
    return key(text) in _TOTALS and not re.search(r"[-_/+]\w?$", text)


def resembles_total(text: str) -> bool:
    """Such as `Totale` or `Gesamtmenge`. It is too loose to go by without the figures."""
    return mentions_total(text) or bool(re.search("total|totaal|gesamt|summe", plain(text[:200])))


def mentions_total(text: str) -> bool:
    """Such as `Total March` or `00042 Ergebnis`."""
    return any(key(word) in _TOTALS for word in text[:200].split())
