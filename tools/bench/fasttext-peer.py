"""fastText's side of the many-class benchmark, on one thread. Prints its figures as JSON.

Usage: fasttext-peer.py ROWS.json PASSES
"""

import json
import re
import resource
import sys
import time
from pathlib import Path

import fasttext

path, passes = Path(sys.argv[1]), int(sys.argv[2])
rows = json.loads(path.read_text())
numbers = {label: i for i, label in enumerate(sorted({row["label"] for row in rows["train"]}))}


def prepared(text: str) -> str:
    """As fastText's tutorial advises: lower case, with spaces around punctuation. This is not timed."""
    return " ".join(re.sub(r"([.!?,'/()])", r" \1 ", text.lower()).split())


examples, saved = path.with_suffix(".txt"), path.with_suffix(".bin")
examples.write_text("".join(f"__label__{numbers[row['label']]} {prepared(row['text'])}\n" for row in rows["train"]))
started = time.process_time()
model = fasttext.train_supervised(str(examples), epoch=25, lr=0.5, wordNgrams=2, minn=3, maxn=5, thread=1, verbose=0)
fit_seconds = time.process_time() - started

texts = [prepared(row["text"]) for row in rows["test"]]
started = time.process_time()
for _ in range(passes):
    predicted, _ = model.predict(texts)
score_seconds = time.process_time() - started

model.save_model(str(saved))
figures = {
    "correct": sum(labels[0] == f"__label__{numbers.get(row['label'])}" for labels, row in zip(predicted, rows["test"])),
    "fitSeconds": fit_seconds,
    "scoreSeconds": score_seconds,
    "modelBytes": saved.stat().st_size,
    "peakKb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
}
saved.unlink()
print(json.dumps(figures))
