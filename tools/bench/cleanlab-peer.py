"""cleanlab's ranking of a file's reports, from five folds of a logistic regression on TF-IDF and the default preset's fields.

Usage: cleanlab-peer.py REPORTS_JSONL
"""

import json
import sys

import numpy as np
from cleanlab.rank import get_label_quality_scores
from scipy.sparse import hstack
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_predict
from sklearn.preprocessing import OneHotEncoder

with open(sys.argv[1], encoding="utf-8") as lines:
    reports = [json.loads(line) for line in lines]
labels = np.array([int(report["results"] != "Fail") for report in reports])
vectorizer = TfidfVectorizer(ngram_range=(1, 2), min_df=5, sublinear_tf=True)
words = vectorizer.fit_transform(report["violations"] for report in reports)
fields = [[report[name] or "" for name in ("inspectionType", "facilityType", "risk")] for report in reports]
features = hstack([words, 0.3 * OneHotEncoder().fit_transform(fields)]).tocsr()
folds = StratifiedKFold(5, shuffle=True, random_state=0)
model = LogisticRegression(C=10, solver="liblinear")
probabilities = cross_val_predict(model, features, labels, cv=folds, method="predict_proba")
order = np.argsort(get_label_quality_scores(labels, probabilities), kind="stable")
print(json.dumps([{"id": reports[row]["id"]} for row in order[:1000]]))
