#!/bin/bash
# build-wheels.sh FOLDER: everything that install.sh needs from a workstation to install offline.
# It fails if any pinned dependency of the unit has no aarch64 wheel. 'make wheels' runs it.
# 'make check-boot' builds for another system and from another version, with the three WHEELS_ variables.
set -euo pipefail
ours=$(realpath "$(dirname "$0")/..")
out=$(realpath -m "$1") processor=${WHEELS_PROCESSOR:-aarch64} bin=$ours/.venv/bin
cd "${WHEELS_CHECKOUT:-$ours}"

mkdir -p "$out/wheels"
rm -f "$out"/wheels/*.whl

# Bookworm has Python 3.11 and glibc 2.36. Trixie has 3.13 and a later glibc, so the same tags serve.
platforms=(--platform "manylinux2014_$processor")
for minor in $(seq 17 36); do platforms+=(--platform "manylinux_2_${minor}_$processor"); done

lsl=()
if [[ -f systemd/liblsl.txt ]]; then lsl=(--extra lsl); fi # An earlier release has neither.

for python in ${WHEELS_PYTHON:-3.11 3.13}; do
    # pip would judge each requirement's conditions by this machine, so uv makes the list.
    "$bin/uv" pip compile --quiet --no-header --no-annotate --python-version "$python" \
        --python-platform "$processor-manylinux_2_36" --only-binary :all: --extra pi "${lsl[@]}" \
        --constraint constraints.txt pyproject.toml >"$out/python-$python.txt"
    ((${#lsl[@]} == 0)) || grep -v '^#' systemd/liblsl.txt >>"$out/python-$python.txt"
    "$bin/python" -m pip download --quiet --disable-pip-version-check --no-deps --only-binary :all: \
        --python-version "$python" "${platforms[@]}" --dest "$out/wheels" --requirement "$out/python-$python.txt"
    echo "Python $python: $(wc -l <"$out/python-$python.txt") pinned packages, each with a wheel for $processor."
done

"$bin/uv" build --quiet --wheel --no-create-gitignore --out-dir "$out/wheels" .
rm -rf "$out/systemd"
cp -R systemd constraints.txt "$out"
echo "Copy $out to the Pi, and in it run: sudo systemd/install.sh --wheels wheels"
