# SPDX-License-Identifier: GPL-3.0-or-later
# Sourced by the other scripts: installs what is missing, builds what is stale, and sets the paths.
# All that it prints goes to stderr.

root=$(cd "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")/.." && pwd)
system_path=/usr/sbin:/usr/bin:/sbin:/bin
# GNU Radio belongs to one Python, whichever comes first on PATH: that of the active conda
# environment if GNU Radio is installed there, and otherwise the system's.
if [[ ${CONDA_PREFIX:-} && -x $CONDA_PREFIX/bin/gnuradio-config-info ]]; then
    conda_environment=$CONDA_PREFIX
    python=$conda_environment/bin/python3
    build=${NBPLC_BUILD_DIR:-$root/build/conda-${conda_environment##*/}}
else
    conda_environment=
    python=/usr/bin/python3
    build=${NBPLC_BUILD_DIR:-$root/build}
fi
cores=$(nproc 2>/dev/null || getconf _NPROCESSORS_ONLN)

say() { echo "nbplc: $*" >&2; }
die() { say "$*"; exit 2; }
# Waits for the lock on descriptor 9. macOS has no flock, so there two runs must not build at once.
wait_for_lock() { ! command -v flock >/dev/null || flock 9; }

# Takes a log file, what is being done, and the command that does it. On a terminal, one line shows
# how far it is. The command's own output is printed only if it fails.
step() {
    local log=$1 doing=$2 status=0 line
    "${@:3}" </dev/null 2>&1 | tee "$log" | {
        local shown=
        while IFS= read -r line; do
            # These are Ninja's and APT's ways to count.
            [[ $line =~ ^\[([0-9]+/[0-9]+)\]\ (Building|Linking) || $line =~ ^pmstatus:.*:([0-9]+)\.[0-9]+: ]] || continue
            local count=${BASH_REMATCH[1]}
            [[ $count == */* ]] || count+=%
            if [[ -t 2 ]]; then
                printf '\r\e[Knbplc: %s: %s' "$doing" "$count" >&2
            elif [[ ! $shown ]] || ((SECONDS >= shown + 30)); then
                say "$doing: $count"
                shown=$SECONDS
            fi
            [[ ! -t 2 ]] || shown=$SECONDS
        done
        [[ ! -t 2 || ! $shown ]] || echo >&2
    } || status=$?
    ((status == 0)) || cat "$log" >&2
    return "$status"
}

# Takes a name, the least version, and Python code that prints the present one. What is not
# installed yet is let through, for CMake to check.
require_version() {
    local present
    present=$(in_gnuradios_environment "$python" -s -c "$3" 2>/dev/null) || return 0
    [[ $present =~ [0-9]+(\.[0-9]+)+ ]] || return 0
    present=${BASH_REMATCH[0]}
    printf '%s\n' "$2" "$present" | sort -C -V ||
        die "this needs $1 $2 or later, but found $present; conda-forge has a newer one:" \
            "conda env create -f $(printf %q "$root/environment.yml") && conda activate nbplc"
}

# The same as in CMakeLists.txt, but known before any package is installed.
require_versions() {
    require_version Python 3.11 'import sys; print(*sys.version_info[:2], sep=".")'
    require_version "GNU Radio" 3.10.5 'from gnuradio import gr; print(gr.version())'
}

# Takes the names of files in scripts/packages/.
install_packages() {
    if [[ $conda_environment ]]; then
        install_conda_packages "$@"
    else
        install_debian_packages "$@"
    fi
}

# Prints the first program that can install into a conda environment.
conda_program() {
    type -P "${MAMBA_EXE:-mamba}" || type -P "${CONDA_EXE:-conda}" || type -P micromamba
}

# Adds what the environment lacks of environment.yml; the packages for tests only if "test" is named.
install_conda_packages() {
    local end='/# To test/' missing=() package versions program
    [[ " $* " != *" test "* ]] || end='$'
    while read -r package versions; do
        compgen -G "$conda_environment/conda-meta/$package-[0-9]*.json" >/dev/null ||
            missing+=("$package${versions:+ $versions}")
    done < <(sed -n "/^dependencies:/,${end}s/^  - //p" "$root/environment.yml")
    ((${#missing[@]})) || return 0

    require_versions
    program=$(conda_program) || die "install these from conda-forge in $conda_environment: ${missing[*]}"
    say "installing from conda-forge in $conda_environment: ${missing[*]}"
    mkdir -p "$build" || die "cannot create $build"
    step "$build/packages.log" "installing packages" "$program" install --yes --freeze-installed \
        --prefix "$conda_environment" --override-channels --channel conda-forge "${missing[@]}" ||
        die "could not install them; make a new environment from $root/environment.yml"
}

install_debian_packages() {
    local wanted=() missing=() list package installed as_root=()
    for list; do
        mapfile -t -O "${#wanted[@]}" wanted < <(grep -v '^#' "$root/scripts/packages/$list.txt")
    done
    # Without dpkg the user has installed them, or CMake will say what is missing.
    [[ -x /usr/bin/dpkg-query ]] || return 0
    installed=$(/usr/bin/dpkg-query -W -f '${Package} ${db:Status-Status}\n' "${wanted[@]}" 2>/dev/null || true)
    for package in "${wanted[@]}"; do
        [[ $'\n'$installed$'\n' == *$'\n'"$package installed"$'\n'* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    require_versions
    say "installing system packages: ${missing[*]}"
    mkdir -p "$build" || die "cannot create $build"
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "run as root: apt-get install ${missing[*]}"
        as_root=(sudo)
        sudo true || die "run as root: apt-get install ${missing[*]}"
    fi
    local apt=("${as_root[@]}" env PATH=$system_path DEBIAN_FRONTEND=noninteractive
        apt-get -qq -o DPkg::Lock::Timeout=300)
    # One unreachable third-party source must not stop the rest.
    "${apt[@]}" update >"$build/update.log" 2>&1 </dev/null || true
    step "$build/packages.log" "installing packages" \
        "${apt[@]}" -o APT::Status-Fd=1 install -y --no-install-recommends "${missing[@]}" ||
        die "could not install: ${missing[*]}"
}

# Unpacks Debian's Prometheus and nginx into the build folder, because installing them would start
# services that listen on the network. Since Debian 13, promtool is a package of its own.
unpack_servers() {
    local folder=$build/servers packages=(prometheus nginx)
    export PATH=$PATH:$folder/usr/bin:$folder/usr/sbin
    { command -v prometheus && command -v promtool && command -v nginx; } >/dev/null && return
    # Under conda, the tests that need them are skipped.
    [[ ! $conda_environment ]] || return 0
    [[ -x /usr/bin/dpkg-deb ]] || die "the tests need the programs prometheus, promtool and nginx"
    say "unpacking Prometheus and nginx in $folder"
    mkdir -p "$folder"
    (
        cd "$folder"
        download() {
            [[ $(apt-cache policy promtool) != *Candidate:\ [0-9]* ]] || packages=(prometheus promtool nginx)
            apt-get -qq download "${packages[@]}"
        }
        download 2>/dev/null || { apt-get -qq update; download; } >&2 ||
            die "could not download Prometheus and nginx; run apt-get update as root"
        for package in *.deb; do
            dpkg-deb -x "$package" .
            rm "$package"
        done
    )
}

# Makes the virtual environment $build/NAME from scripts/packages/NAME.pip.
# Takes the name, then options for venv.
install_environment() {
    local folder=$build/$1 list=$root/scripts/packages/$1.pip
    cmp -s "$list" "$folder/installed" && return
    say "installing Python packages in $folder"
    env -u PYTHONPATH -u PYTHONHOME "$python" -m venv "${@:2}" "$folder"
    env -u PYTHONPATH -u PYTHONHOME "$folder/bin/pip" install -q -r "$list" >&2
    cp "$list" "$folder/installed"
}

# Runs a build tool in GNU Radio's own environment, away from any other conda, pyenv or virtual
# environment. NBPLC_CXX chooses another compiler for a new build folder.
in_gnuradios_environment() {
    local settings=(-u PYTHONHOME -u PYTHONPATH -u VIRTUAL_ENV -u pybind11_DIR -u pybind11_ROOT)
    if [[ $conda_environment ]]; then
        settings+=(PATH="$conda_environment/bin:$system_path" CMAKE_PREFIX_PATH="$conda_environment")
    else
        settings+=(-u CONDA_PREFIX -u CMAKE_PREFIX_PATH -u CC -u CXX -u CFLAGS -u CXXFLAGS
            -u CPPFLAGS -u LDFLAGS PATH="$system_path")
    fi
    env "${settings[@]}" ${NBPLC_CXX:+CXX="$NBPLC_CXX"} "$@" </dev/null
}

# Takes further CMake options.
configure() {
    in_gnuradios_environment cmake -S "$root" -B "$build" -G Ninja "$@"
}

# Takes CMake options, which make it configure again.
build_if_stale() {
    mkdir -p "$build" || die "cannot create $build"
    (
        wait_for_lock
        local log=$build/build.log
        : >"$log"
        # A checkout that was moved or copied brings a cache for its old place, and two conda
        # environments may have one name.
        if ! grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$root" "$build/CMakeCache.txt" ||
            ! grep -qsF "Gnuradio_DIR:PATH=$conda_environment/" "$build/CMakeCache.txt"; then
            rm -f "$build/CMakeCache.txt" "$build/build.ninja"
        fi
        if [[ ! -f $build/build.ninja ]]; then
            require_versions
            say "building in $build; this takes a few minutes, once"
        fi
        if [[ ! -f $build/build.ninja ]] || (($#)); then
            configure "$@" >>"$log" 2>&1 || { cat "$log" >&2; die "CMake failed"; }
        fi
        step "$log" building in_gnuradios_environment ninja -C "$build" -j "$cores" ||
            die "the build failed"
    ) 9>"$build/lock" || exit 2
}

use_build() {
    unset PYTHONHOME
    export PYTHONPATH=$build/python${PYTHONPATH:+:$PYTHONPATH}
    export GRC_BLOCKS_PATH=$root/grc${GRC_BLOCKS_PATH:+:$GRC_BLOCKS_PATH}
    export NBPLC_EXTRAS=$build/extras NBPLC_EXTRAS_INSTALLER=$root/scripts/extras
}
