"""Seeded tables of ordinary kinds, each with the values that it holds."""

import random

#: The seeds below 300 whose tables neither release read right.
UNREAD = {32, 241, 123, 86}
NAMES = ["Mill Lane", "O'Brien", "North", "Gate 4", "St. Mary", "Zürich", "B-17", "Site", "Area 9"]
#: Each makes the cell of row i in a column that stands beside the values.
BESIDE = {
    "date": lambda rng, i: f"{1990 + i // 12}-{1 + i % 12:02}-{rng.randint(10, 28)}",
    "year": lambda rng, i: str(1900 + i),
    "historic": lambda rng, i: str(1950 + i) if i > 1 else ("c. 1850", "before 1890")[i],
    "id": lambda rng, i: f"C{i:04}",
    "name": lambda rng, i: rng.choice(NAMES),
    "path": lambda rng, i: rng.choice(["/a", "/img/b.png", "//cdn/c.js", "/d?e=1"]) if i else "/",
    "wait": lambda rng, i: f"{rng.randint(2, 9)} days",
    "limit": lambda rng, i: rng.choice(["10K", "25K", "1M"]),
    "class": lambda rng, i: rng.choice(["fire", "flood", "theft", "1st party"]),
    "time": lambda rng, i: f"{i % 24:02}:{rng.randint(0, 59):02}",
    "note": lambda rng, i: rng.choice(['"roof, wall"', '"2 of 3"', "ok", ""]),
}


def table(seed):
    """Its text, the `column` to ask for, and its values."""
    rng = random.Random(seed)
    size, delimiter = rng.choice([4, 9, 40, 260]), rng.choice(",;\t")
    values = [round(round(rng.lognormvariate(5, 1.5), 2) + 0.01, 2) for _ in range(size)]
    kinds = rng.sample(sorted(BESIDE), rng.randint(1, 3))
    columns = [[kind, *(BESIDE[kind](rng, i) for i in range(size))] for kind in kinds]
    position = rng.randint(0, len(columns))
    columns.insert(position, ["loss", *(f"{value:.2f}" for value in values)])
    has_header = rng.random() < 0.7
    rows = list(zip(*columns, strict=True))[0 if has_header else 1 :]
    column = rng.choice([None, position + 1, "loss" if has_header else position + 1])
    return "".join(delimiter.join(row) + "\n" for row in rows), column, values
