#!/bin/sh
# usage: build.sh PYTHON FOLDER
#
# Builds the few optional interfaces that the tests need into FOLDER, for the ROS wheels of that Python.
# `. FOLDER/setup.sh` then makes them importable. A robot uses its own nav2_msgs instead.
# `. FOLDER/lyrical.sh` does the same with the nav2_msgs of ROS 2 Lyrical, in place of Jazzy's.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
if ! command -v c++ >/dev/null; then
    echo "A C++ compiler is needed. Run: sudo apt install g++" >&2
    exit 2
fi
mkdir -p "$2"
folder=$(cd "$2" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The generators get an environment of their own, since some of their files must be changed.
tools=$work/tools
"$1" -m venv "$tools"
"$tools/bin/pip" install --quiet --disable-pip-version-check --no-compile \
    --constraint "$here/../../../../requirements.lock" --requirement "$here/requirements.txt"
export PATH="$tools/bin:$PATH" AMENT_PREFIX_PATH="$tools"
unset PYTHONPATH
headers=$(python -c 'import numpy, sysconfig
print(sysconfig.get_path("include"), numpy.get_include(), sep=";")')
# The wheels name the Python headers of the computer that built them.
sed -i "s|\"/opt/python/[^\"]*\"|\"$headers\"|" "$tools"/share/*/cmake/*generator_pyExport.cmake

# usage: build PREFIX PACKAGE DEFINITIONS...  A later folder's definitions replace an earlier one's.
build() {
    prefix=$1
    package=$2
    shift 2
    source=$(mktemp -d -p "$work")
    for definitions; do
        cp -r "$definitions/." "$source"
    done
    cp "$here/CMakeLists.txt" "$source"
    sed "s/PACKAGE/$package/" "$here/package.xml.in" >"$source/package.xml"
    echo "Building $package in $prefix"
    {
        cmake -S "$source" -B "$source/build" -DPACKAGE="$package" -DBUILD_TESTING=OFF \
            -DCMAKE_PREFIX_PATH="$tools" -DCMAKE_INSTALL_PREFIX="$prefix" \
            -DPython3_EXECUTABLE="$tools/bin/python" -DPYTHON_INSTALL_DIR=python &&
            cmake --build "$source/build" --parallel 2 --target install
    } >"$work/log" 2>&1 || { tail -n 40 "$work/log" >&2 && exit 1; }
}

# usage: setup DISTRIBUTION  The wheels reorder the library path, so only one nav2_msgs may be on it.
setup() {
    for prefix in "$folder" "$folder/$1"; do
        echo "export PYTHONPATH=\"$prefix/python\${PYTHONPATH:+:\$PYTHONPATH}\""
        echo "export LD_LIBRARY_PATH=\"$prefix/lib\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}\""
    done
}

rm -rf "$folder"/lib/*nav2_msgs* "$folder/python/nav2_msgs" # Those of an older build.
for name in ackermann_msgs bond control_msgs map_msgs tf2_msgs; do
    build "$folder" "$name" "$here/$name"
done
build "$folder/jazzy" nav2_msgs "$here/nav2_msgs"
build "$folder/lyrical" nav2_msgs "$here/nav2_msgs" "$here/lyrical/nav2_msgs"
setup lyrical >"$folder/lyrical.sh"
setup jazzy >"$folder/setup.sh"
