"""Print results as Markdown, a row as soon as it is known."""

from collections.abc import Iterable, Sequence


def print_table(title: str, rows: Iterable[Sequence[object]]) -> None:
    print(f"\n## {title}\n")
    for number, row in enumerate(rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
        if number == 0:
            print("|" + " --- |" * len(row))
