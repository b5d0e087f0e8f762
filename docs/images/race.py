"""Draws race.png from the first table of performance.md."""

import re
from pathlib import Path

import matplotlib.pyplot as plt

HERE = Path(__file__).parent
ROW = r"^\| `(\w+)` \|[^|]+\| ([\d.]+) s \| ([\d.]+) s \| (\S+) \|"

rows = re.findall(ROW, (HERE.parent / "performance.md").read_text(encoding="utf-8"), re.M)
figure, ax = plt.subplots(figsize=(7, 3.2), layout="constrained")
for place, (_, ours, theirs, ratio) in enumerate(rows):
    ours, theirs = float(ours), float(theirs)
    ax.plot([ours, theirs], [place, place], color="#BBBBBB")
    ax.plot(ours, place, "o", color="#0072B2", label=None if place else "plaice")
    ax.plot(theirs, place, "s", color="#D55E00", label=None if place else "TMB")
    ax.text((ours * theirs) ** 0.5, place - 0.1, ratio, ha="center")
ax.set(xscale="log", xlim=(0.1, 100), ylim=(len(rows) - 0.5, -0.7), xlabel="seconds, with errors")
ax.set_xticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
ax.set_yticks(range(len(rows)), [row[0] for row in rows])
ax.spines[["top", "right"]].set_visible(False)
figure.legend(loc="outside upper right", ncols=2, frameon=False)
figure.savefig(HERE / "race.png", dpi=110)
