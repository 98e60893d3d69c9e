"""Measurements kept in a file, one JSON line each, so that a run can resume."""

import json
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


class Results:
    def __init__(self, path):
        self.path = Path(path)
        lines = self.path.read_text().splitlines() if self.path.exists() else []
        self.done = {tuple(key): result for key, result in map(json.loads, lines)}

    def get(self, key, measure):
        """The result under this key, measured now if it is not there yet."""
        if key not in self.done:
            self.done[key] = measure()
            with self.path.open("a") as file:
                print(json.dumps([key, self.done[key]]), file=file)
            print(*key, self.done[key], flush=True)
        return self.done[key]


def publish(page, name, header, rows):
    """Put a table between its two markers in a page of the docs."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    start, end = f"<!-- {name} -->", f"<!-- end of {name} -->"
    text = (DOCS / page).read_text(encoding="utf-8")
    before, after = text[: text.index(start)], text[text.index(end) :]
    (DOCS / page).write_text(f"{before}{start}\n{table}\n{after}", encoding="utf-8")
