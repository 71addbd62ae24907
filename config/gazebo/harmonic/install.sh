#!/bin/sh
# Sets up Gazebo Harmonic for MPPI-DK, in $MPPI_DK_GAZEBO or else ~/.cache/mppi-dk/gazebo.
#
# It comes from conda-forge, with a compiler and a software renderer, and needs no root. What is
# already there is kept. Each version of the stepper has its own name, so checkouts can share it.
set -eu
packages="libgz-sim8=8.10 python=3.11 gxx_linux-64 mesalib"
source=$(dirname "$0")/stepper.cpp
folder=${MPPI_DK_GAZEBO:-$HOME/.cache/mppi-dk/gazebo}
mkdir -p "$folder"
folder=$(cd "$folder" && pwd)
prefix=$folder/harmonic
stepper=$prefix/bin/stepper-$(sha256sum <"$source" | cut -c 1-16)
log=$folder/harmonic.log

logged() {
    "$@" >"$log" 2>&1 || {
        tail -n 30 "$log" >&2
        echo "That failed. Its whole output is in $log" >&2
        exit 1
    }
}

exec 9>"$folder/harmonic.lock"
flock 9

if [ "$(cat "$prefix/packages.txt" 2>/dev/null)" != "$packages" ]; then
    conda=$(command -v "${MAMBA_EXE:-micromamba}" || command -v mamba || command -v conda) || {
        echo "Installing Gazebo Harmonic needs micromamba, mamba or conda on the PATH. To get" >&2
        echo "the first without root, run: \"\$SHELL\" <(curl -L https://micro.mamba.pm/install.sh)" >&2
        exit 1
    }
    echo "Installing Gazebo Harmonic in $prefix (a download of 1 GB)" >&2
    rm -rf "$prefix"
    # shellcheck disable=SC2086
    logged "$conda" create --yes --prefix "$prefix" --override-channels -c conda-forge $packages
    mkdir -p "$prefix/var"
    echo "$packages" >"$prefix/packages.txt"
fi

if [ ! -x "$stepper" ]; then
    echo "Compiling the stepper" >&2
    set -- -isystem "$prefix/include" -L "$prefix/lib" "-Wl,-rpath,$prefix/lib" -Wl,--copy-dt-needed-entries
    for headers in "$prefix"/include/gz/* "$prefix/include/eigen3"; do
        set -- "$@" -isystem "$headers"
    done
    logged "$prefix/bin/x86_64-conda-linux-gnu-g++" -std=c++17 -o "$stepper.new" "$source" "$@" \
        -lgz-sim8 -lgz-transport13 -lgz-msgs10 -lgz-math7 -lgz-common5 -lsdformat14 -lprotobuf
    mv "$stepper.new" "$stepper"
fi
