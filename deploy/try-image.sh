#!/usr/bin/env bash
# Builds the image without Docker or a registry, and runs the demo in it. It follows the recipe for
# a mixed fleet, and fails if a kernel is compiled again. Needs root, buildah and debootstrap on
# x86-64. Debian's Python stands in for the Dockerfile's base image.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=$(mktemp -d)
trap 'rm -rf --one-file-system "$folder"' EXIT
export BUILDAH_ISOLATION=chroot
builder() { buildah --root "$folder/store" --runroot "$folder/run" --storage-driver vfs "$@"; }

debootstrap --variant=minbase --include=python3-venv,python-is-python3,ca-certificates \
  bookworm "$folder/base" >/dev/null
# So that pip trusts a package mirror that this machine trusts.
cp /etc/ssl/certs/ca-certificates.crt "$folder/base/etc/ssl/certs/"
base=$(builder from scratch)
builder add --quiet "$base" "$folder/base" /
builder config --env PIP_CERT=/etc/ssl/certs/ca-certificates.crt --env PATH=/usr/sbin:/usr/bin "$base"
builder commit --quiet --rm "$base" "$(awk '/^FROM/ { print $2; exit }' deploy/Dockerfile)"

builder build --pull-never --file deploy/Dockerfile --tag tspmp \
  --build-arg NUMBA_CPU_NAME=x86-64-v3 --build-arg NUMBA_CPU_FEATURES= .

container=$(builder from --pull-never tspmp)
builder add --quiet "$container" examples /examples
builder run --env NUMBA_CPU_NAME=x86-64-v3 --env NUMBA_CPU_FEATURES= --env TSPMP_SERVER_IDLE=1 \
  "$container" tspmp run /examples/demo.toml 2>&1 | tee "$folder/printed"
grep -q '100 of 100 runs done' "$folder/printed"
if grep -q Compiling "$folder/printed"; then
  echo "The image's kernels were not used." >&2
  exit 1
fi
