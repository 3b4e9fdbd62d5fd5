"""The table of `wearlab compare`: a row for each data set and config, as CSV, Markdown or LaTeX."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from wearlab.files import as_text
from wearlab.report.comparison import comparable_groups, differing_conditions
from wearlab.report.render import score
from wearlab.report.result import Result
from wearlab.report.standings import ON_THE_DATA, Standings, mean_of, mean_ranks

_CAPTION = (
    "Scores are the mean ± standard deviation over seeds. A difference from the best (bold) is the "
    "mean over people, with a paired 95 % t interval that is Bonferroni-corrected for the number "
    "of comparisons in its data set."
)
_SCORE, _TEXT_COLUMNS = "Score", {"Data set", "Config", "Metric", "Verdict"}
_NAMES_THE_DATA = re.compile(r"\+*data(\.name|\.path)?=")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
_GREEK = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathit{o}
    pi rho varsigma sigma tau upsilon phi chi psi omega"""
_LATEX = {
    **{chr(code): f"$\\{name}$" for code, name in enumerate(_GREEK.split(), 0x3B1)},
    **{each: f"\\{each}" for each in "&%$#_{}"},
    **{each: f"{{{each}}}" for each in "[]*"},  # which `\\` would take for its own
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    "Δ": r"$\Delta$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "±": r"$\pm$",
    "²": r"$^2$",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "\N{MINUS SIGN}": "$-$",
}


@dataclass(frozen=True, eq=False)
class ComparisonTable:
    """Runs side by side.

    Attributes:
        data_sets: The standings under each set of conditions, by a name of its own.
        ranked: The names of those that `ranks` is over.
    """

    data_sets: dict[str, Standings]
    ranked: list[str]

    @classmethod
    def of(cls, results: Iterable[Result], outdated: Collection[Result]) -> Self:
        """Group runs by their conditions; the `outdated` ones are marked, and in no mean rank."""
        data_sets: dict[str, Standings] = {}
        current: dict[bool, list[str]] = {False: [], True: []}
        for group in comparable_groups(results, outdated):
            first, standings = group[0], Standings.of(group)
            name = data_name(first) + " (changed since)" * (first in outdated)
            if name in data_sets:
                name += (
                    f", other {' and '.join(differing_conditions(first, data_sets[name].first))}"
                )
            elif standings.comparisons and first not in outdated:
                current[first.metrics["simulated"]].append(name)
            data_sets[name + f" as in {first.name}" * (name in data_sets)] = standings
        return cls(dict(sorted(data_sets.items())), current[False] or current[True])

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of the CSV file; None is an empty cell."""
        ranks = mean_ranks([self.data_sets[name] for name in self.ranked])
        for name, standings in self.data_sets.items():
            for contender in standings.contenders:
                difference: dict[str, Any] = dict(standings.difference(contender) or {})
                headlines = [run.metrics["headline"] for run in contender.runs]
                yield {
                    "data": name,
                    "config": contender.name,
                    "metric": standings.first.metric["name"],
                    "higher_is_better": standings.first.metric["higher_is_better"],
                    "seeds": len(contender.runs),
                    "mean": contender.mean,
                    "std": contender.spread,
                    "rule": mean_of((each.get("rule") or {}).get("value") for each in headlines),
                    "baseline": mean_of(each["baseline"] for each in headlines),
                    "people": difference.get("people", len(contender.by_person)),
                    "difference": difference.get("mean"),
                    "low": difference.get("low"),
                    "high": difference.get("high"),
                    "comparisons": standings.comparisons,
                    "verdict": standings.verdict(contender),
                    "mean_rank": ranks.get(contender.name) if name in self.ranked else None,
                    "protocol": contender.runs[0].protocol,
                }

    def cells(self) -> list[dict[str, str]]:
        """Return the rows as people read them, by heading, without the columns that are empty."""
        rows = [_cells(row, self.data_sets[row["data"]].first.metric) for row in self.rows()]
        headings = [name for name in rows[0] if any(row[name] for row in rows)]
        return [{name: row[name] for name in headings} for row in rows]

    def as_csv(self) -> str:
        """Return every column, with unrounded numbers."""
        rows = list(self.rows())
        writer = csv.writer(text := io.StringIO(), lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows(
            [as_text(v) if isinstance(v, str) else v for v in r.values()] for r in rows
        )
        return text.getvalue()

    def as_markdown(self) -> str:
        """Return a table and its caption."""
        caption, (headings, *rows) = self._escaped(_markdown, "**{}**")
        rule = ["---" if name in _TEXT_COLUMNS else "---:" for name in headings]
        lines = [f"| {' | '.join(row)} |" for row in (headings, rule, *rows)]
        return "\n".join([*lines, "", caption, ""])

    def as_latex(self) -> str:
        """Return a `table` environment that needs no package."""
        caption, (headings, *rows) = self._escaped(_latex, r"\textbf{{{}}}")
        alignment = "".join("l" if name in _TEXT_COLUMNS else "r" for name in headings)
        lines = [r"\begin{table}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
        lines.append(rf"\begin{{tabular}}{{{alignment}}}")
        for before, row in zip([[""], headings, *rows], [headings, *rows], strict=False):
            lines += [r"\hline"] * (before[0] != row[0]) + [" & ".join(row) + r" \\"]
        return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])

    def _escaped(self, escape: Callable[[str], str], bold: str) -> tuple[str, list[list[str]]]:
        """Return the caption, which takes what all rows agree in, and the headings and cells."""
        cells = self.cells()
        alike = [name for name in ("Metric", "Seeds") if len({row[name] for row in cells}) == 1]
        caption = " ".join([*(f"{name}: {cells[0][name]}." for name in alike), _CAPTION])
        rows = [{k: escape(cell) for k, cell in row.items() if k not in alike} for row in cells]
        for row in (row for row in rows if row.get("Verdict") in ("best", "tied")):
            row[_SCORE] = bold.format(row[_SCORE])
        return escape(caption), [list(rows[0]), *(list(row.values()) for row in rows)]


FORMATS = {
    ".csv": ComparisonTable.as_csv,
    ".md": ComparisonTable.as_markdown,
    ".tex": ComparisonTable.as_latex,
}


def data_name(result: Result) -> str:
    """Return a run's data set, with the overrides that choose from it."""
    data, words = result.config["data"], result.metrics["overrides"]
    chosen = (word for word in words if ON_THE_DATA.match(word) and not _NAMES_THE_DATA.match(word))
    name = str(data.get("path") or data.get("name") or result.metrics["study"])
    return " ".join([name, *chosen]) + " (simulated)" * result.metrics["simulated"]


def _cells(row: dict[str, Any], metric: dict[str, Any]) -> dict[str, str]:
    def shown(form: str, *keys: str, sign: str = "") -> str:
        return "" if row[keys[0]] is None else form.format(*(score(row[k], sign) for k in keys))

    return {
        "Data set": row["data"],
        "Config": row["config"],
        "Metric": f"{metric['title']} {'↑' if metric['higher_is_better'] else '↓'}",
        "Seeds": str(row["seeds"]),
        _SCORE: score(row["mean"]) + shown(" ± {}", "std"),
        "Simple rule": shown("{}", "rule"),
        "Difference": shown("{}", "difference", sign="+")
        + shown(" [{}, {}]", "low", "high", sign="+"),
        "Verdict": row["verdict"],
        "Mean rank": "" if row["mean_rank"] is None else f"{row['mean_rank']:.2f}",
    }


def _one_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", _one_line(text))


def _latex(text: str) -> str:
    return re.sub("-(?=-)", "-{}", _one_line(text).translate(str.maketrans(_LATEX)))
