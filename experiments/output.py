"""Where an experiment's tables and pictures go."""

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def command_line(page: str, description: str | None) -> argparse.ArgumentParser:
    """A parser with --docs, to which an experiment may add arguments of its own."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--docs", action="store_const", const=ROOT / "docs" / page, help=f"update docs/{page}"
    )
    return parser


class Output:
    """Prints tables and saves pictures. With a `page`, it also rewrites that page's copies."""

    def __init__(self, folder: Path, page: Path | None = None) -> None:
        self.folder, self.page = folder, page
        folder.mkdir(parents=True, exist_ok=True)

    @classmethod
    def from_command_line(cls, page: str, description: str | None) -> "Output":
        return cls.from_arguments(command_line(page, description).parse_args())

    @classmethod
    def from_arguments(cls, arguments: argparse.Namespace) -> "Output":
        if arguments.docs:
            return cls(ROOT / "docs" / "figures", arguments.docs)
        return cls(ROOT / "build" / "figures")

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        self.text(name, markdown(header, rows))

    def text(self, name: str, text: str) -> None:
        print(f"\n{name}\n{text}", flush=True)
        if self.page:
            start, end = f"<!-- {name} -->\n", "<!-- end -->"
            block = re.compile(f"{re.escape(start)}.*?{end}", re.DOTALL)
            page, count = block.subn(
                lambda _: f"{start}{text}\n{end}", self.page.read_text("utf-8")
            )
            if count != 1:
                raise SystemExit(f"{self.page} needs one block from {start.strip()} to {end}.")
            self.page.write_text(page, "utf-8")

    def figure(self, name: str, panels: Sequence[Callable[[Any], object]], **layout: Any) -> None:
        from flipdyn_sdp.report.plots.figure import save_panels

        save_panels(panels, path := self.folder / f"{name}.png", dpi=150, **layout)
        print(f"Saved {path}", flush=True)


def markdown(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    head, *body = (f"| {' | '.join(map(_cell, row))} |" for row in (header, *rows))
    return "\n".join([head, "|" + "---|" * len(header), *body])


def print_targets(targets: Iterable[tuple[str, float, float]]) -> None:
    """Each is a measure, its limit and its value. They are for developers, so no page has them."""
    rows = [[name, f"≤ {limit:g}", value, bool(value <= limit)] for name, limit, value in targets]
    if rows:
        print(f"\ntargets\n{markdown(['measure', 'target', 'measured', 'met'], rows)}", flush=True)


def in_parallel(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    from flipdyn_sdp.sweeps.workers import local_pool

    with local_pool(None, len(items)) as pool:
        return list((pool.map if pool else map)(function, items))


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "**no**"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "–" if value is None else str(value)
