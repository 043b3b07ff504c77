#!/usr/bin/env bash
# Installs kube-apiserver, etcd and docker-compose from conda-forge, for the tests of deploy/. It needs micromamba.
set -euo pipefail
folder="${XDG_CACHE_HOME:-$HOME/.cache}/streamscore/deploy-tools"
for program in kube-apiserver etcd docker-compose; do
  [[ -x "$folder/bin/$program" ]] || exec micromamba create -q -y -p "$folder" -c conda-forge kubernetes-server etcd docker-compose
done
