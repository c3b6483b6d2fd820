from typing import Annotated, Any

from mamverify.algorithms import catalogue
from mamverify.algorithms.catalogue.rows import Algorithm
from mamverify.cli import options
from mamverify.cli.declaring import Option
from mamverify.cli.output import print_json
from mamverify.reports import terminal


def algorithms(
    family: options.Family = None,
    markdown: Annotated[bool, Option("Print Markdown tables.")] = False,
    as_json: options.Json = False,
) -> None:
    listed = catalogue.families() if family is None else [catalogue.family(family)]
    if as_json:
        print_json([{"family": f.name, **_fields(row)} for f in listed for row in f.algorithms])
        return
    console = terminal.console()
    for each in listed:
        if markdown:
            print(f"### {each.title} (`{each.name}`)\n")
            print("| Algorithm | What it does | Order | Monotone | Options | Source |")
            print("| --- | --- | --- | --- | --- | --- |")
            print(*map(_markdown_row, each.algorithms), "", sep="\n")
        else:
            rows = [
                (r.name, r.summary, r.order, "\n".join(_options(r, " | "))) for r in each.algorithms
            ]
            console.print(f"{each.title} (--family {each.name})", style="bold")
            console.print(
                terminal.table(("algorithm", "what it does", "order", "options"), rows), ""
            )
    if not markdown:
        console.print("Each family also has auto, for accuracy in every entry, and fastest.")


def _fields(row: Algorithm) -> dict[str, Any]:
    names = ("name", "summary", "source", "order", "monotone", "entrywise", "options")
    return {name: getattr(row, name) for name in (*names, "parameters", "aliases")}


def _options(row: Algorithm, separator: str) -> list[str]:
    choices = [f"{name}={separator.join(values)}" for name, values in row.options.items()]
    return [*choices, *row.parameters]


def _markdown_row(row: Algorithm) -> str:
    name = f"`{row.name}`" + "".join(f" ({alias})" for alias in row.aliases)
    listed = "; ".join(f"`{option}`" for option in _options(row, ", "))
    cells = (name, row.summary, row.order, "yes" if row.monotone else "no", listed, row.source)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"
