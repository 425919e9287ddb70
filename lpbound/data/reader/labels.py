"""The labels that mark a row as a summary of other rows."""

from __future__ import annotations

import re
from functools import lru_cache

from lpbound.data.reader.cells import folded

# For each kind of summary, its words in the languages that tables are commonly published in.
_WORDS_BY_KIND = {
    "total": (
        "total totals subtotal subtotals sum sums overall all annual summe gesamt insgesamt gesamtsumme "
        "gesamtergebnis ergebnis zwischensumme totaux somme ensemble totale totali somma suma totales soma totaal "
        "subtotaal eindtotaal totalt summa ialt alt yhteensä razem ogółem celkem spolu összesen ukupno toplam "
        "jumlah σύνολο итого всего сумма усього 合计 合計 总计 總計 総計 小计 小計 計 합계 총계 المجموع"
    ),
    "mean": (
        "mean means average averages avg mittel mittelwert durchschnitt moyenne media média promedio gemiddelde "
        "gennemsnit medel gjennomsnitt keskiarvo średnia průměr среднее 平均 평균"
    ),
    "median": "median médiane mediana",
    "maximum": "max maximum highest máximo massimo максимум 最大",
    "minimum": "min minimum lowest mínimo minimo минимум 最小",
    "statistic": "count std stdev stddev sd deviation variance anzahl standardabweichung",
}
SUMMARY_WORDS = {folded(word): kind for kind, words in _WORDS_BY_KIND.items() for word in words.split()}
# These are also names, states, currencies or sectors, so they count only if the value fits them.
_AMBIGUOUS = {"all", "overall", "annual", "alt", "ensemble", "ergebnis", "soma", "media", "sd", "count"}
_WORD = re.compile(r"[^\W\d_]+")
_LONGEST_LABEL = 80  # characters; a longer text is a remark
# As the last row's whole label, one of these is a summary whatever its value.
UNMISTAKABLE = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)


def words_of(text: str) -> list[str]:
    return _WORD.findall(folded(text))


def is_ambiguous(text: str) -> bool:
    """Whether each word for a summary in a label has another common meaning."""
    return all(word in _AMBIGUOUS for word in words_of(text) if word in SUMMARY_WORDS)


@lru_cache(maxsize=4096)
def summary_kind(text: str) -> str | None:
    """The kind of summary that a label names, if any."""
    if len(text) > _LONGEST_LABEL:
        return None
    kinds = [SUMMARY_WORDS[word] for word in words_of(text) if word in SUMMARY_WORDS]
    # "Mean of all years" and "Annual maximum" are no totals.
    return next((kind for kind in kinds if kind != "total"), "total") if kinds else None
