"""Counts and clauses as parts of a sentence."""


def counted(count: int, thing: str) -> str:
    """Such as "1 row" or "2,000 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def capitalised(clause: str) -> str:
    """Unlike `str.capitalize`, this leaves the X in "the part of P(X > 3)" as it is."""
    return clause[0].upper() + clause[1:]
