"""A plain calculator in fractions, slow and obvious, to hold the fast one to."""

from fractions import Fraction
from math import floor


def rounded(value, places):
    return Fraction(floor(value * 10**places + Fraction(1, 2)), 10**places)


def text(value, places):
    whole, rest = divmod(int(rounded(value, places) * 10**places), 10**places)
    return f"{whole}.{rest:0{places}}" if places else str(whole)


def equal_weight_levels(days, formula, places, rebalance_on=()):
    """Return the levels of days that each hold closes, exchange rates and gross dividends."""
    divisor = Fraction(1_000_000 if formula == "divisor" else 1)
    shares, price, rate, levels = {}, {}, {}, []

    def value():
        return sum(shares[name] * price[name] * rate[name] for name in shares)

    for number, (closes, rates, dividends) in enumerate(days):
        if number and dividends and formula == "divisor":
            paid = sum(shares[name] * amount * rate[name] for name, amount in dividends.items())
            divisor = rounded(divisor * (value() - paid) / value(), places["divisor"])
        elif number:
            for name, amount in dividends.items():
                grown = shares[name] * price[name] / (price[name] - amount)
                shares[name] = rounded(grown, places["shares"])
        price, rate = {n: rounded(p, places["price"]) for n, p in closes.items()}, rates
        level = value() / divisor if number else Fraction(100)
        levels.append(text(level, places["level"]))
        if not number or number in rebalance_on:
            each = level * divisor / len(price)
            shares = {n: rounded(each / (price[n] * rate[n]), places["shares"]) for n in price}
            if formula == "divisor":
                divisor = rounded(value() / level, places["divisor"])
    return levels
