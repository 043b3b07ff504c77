#!/usr/bin/env bash
# Installs the Python packages that the tests use into a virtual environment in the cache folder.
# With --bench, also the benchmark's peers.
set -euo pipefail

environment="${XDG_CACHE_HOME:-$HOME/.cache}/streamscore/python"
packages=(pyspark==4.3.0 numpy pandas pyarrow openpyxl confluent-kafka fastavro check-jsonschema kubernetes-validate)
if [[ "${1:-}" == --bench ]]; then packages+=(scikit-learn vowpalwabbit fasttext==0.9.3 cleanlab); fi

[[ -x "$environment/bin/pip" ]] || python3 -m venv "$environment"
"$environment/bin/pip" install --quiet --disable-pip-version-check "${packages[@]}"
