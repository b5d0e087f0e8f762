"""Adds a sample file for each example that has none: `python tests/storage/make_samples.py`.

Samples are never rewritten, since they show that files from earlier releases still open.
"""

import json
from pathlib import Path

import numpy as np
from example_results import NAMES, example

SAMPLES = Path(__file__).with_name("samples")


def digest(result, new):
    """The summary's rows, and any predictions, as plain data."""
    summary = result.summary()
    predicts = hasattr(result, "predict")
    return {
        "titles": [str(title) for title in summary.index],
        "summary": np.asarray(summary[["estimate", "se"]]).tolist(),
        "predictions": np.asarray(result.predict(new)).tolist() if predicts else [],
    }


if __name__ == "__main__":
    SAMPLES.mkdir(exist_ok=True)
    for name in NAMES:
        path = SAMPLES / f"{name}.plaice"
        if not path.exists():
            example(name).result.save(path)
            path.with_suffix(".json").write_text(json.dumps(digest(*example(name))) + "\n")
