# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash disable=SC2154
# The part of ./run that chooses whose GNU Radio to use, and installs the packages that are missing.
#
# choose_system sets:
#   system         debian, conda, or other: one whose packages the user has installed
#   system_python  the Python that GNU Radio belongs to, or will
#   build          the folder that is built in, one for each GNU Radio
#   conda_env      with conda, the environment

lines_of() { grep -v '^#' "$1" 2>/dev/null || true; }

# Debian and its kin

# Debian 11 and Ubuntu 22.04 have apt, but a GNU Radio before 3.10.5. An apt that has not yet
# fetched its lists names no candidate.
apt_has_gnuradio() {
    local version
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null || return 1
    [[ ! -f $root/build/stage/stamp ]] || return 0
    version=$(LC_ALL=C apt-cache policy gnuradio 2>/dev/null | sed -n 's/^ *Candidate: //p')
    [[ $version != 3.[0-9].* && $version != 3.10.[0-4].* && $version != '(none)' ]]
}

install_debian() {
    local package missing=() as_root=()
    for package in $(lines_of "$root/requirements/$1.debian.txt"); do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    say "installing with apt-get: ${missing[*]}"
    if ((EUID != 0)); then
        command -v sudo >/dev/null ||
            die "that needs root. As root, run: apt-get install ${missing[*]}" \
                "(or, with no root, activate a conda environment made from environment.yml)"
        as_root=(sudo)
    fi
    "${as_root[@]}" apt-get update -qq >&2 </dev/null || say "apt-get update failed; going on"
    quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y --no-install-recommends "${missing[@]}"
}

# conda-forge

conda_program() {
    local program
    for program in "${MAMBA_EXE-}" micromamba mamba "${CONDA_EXE-}" conda; do
        if type -P "$program"; then return; fi
    done
    return 1
}

conda_has() { [[ -n $(find "$conda_env/conda-meta" -name "$1-[0-9]*.json" -print -quit 2>/dev/null) ]]; }

# Many shells activate `base` unasked, so it counts only if it has GNU Radio.
in_conda_environment() {
    conda_env=${CONDA_PREFIX-}
    [[ -n $conda_env && -d $conda_env/conda-meta ]] || return 1
    [[ ${CONDA_DEFAULT_ENV-} != base ]] || conda_has gnuradio-core
}

conda_packages() {
    if [[ $1 == run ]]; then
        sed -n '/^dependencies:/,$ s/^ *- *//p' "$root/environment.yml"
    else
        lines_of "$root/requirements/$1.conda.txt"
    fi
}

install_conda() {
    local package name program missing=() verb=(install --freeze-installed)
    for package in $(conda_packages "$1"); do
        # An environment keeps the parts of GNU Radio, and the compiler, that its owner chose.
        case ${package%%[<>=]*} in
        gnuradio | qwt) name=gnuradio-core ;;
        cxx-compiler) name=gxx_linux-64 && conda_has "$name" || name=gxx ;;
        *) name=${package%%[<>=]*} ;;
        esac
        conda_has "$name" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    program=$(conda_program) ||
        die "found no conda, mamba or micromamba to install into $conda_env: ${missing[*]}"
    [[ -f $conda_env/conda-meta/history ]] || verb=(create)
    say "installing with ${program##*/}, from conda-forge, into $conda_env: ${missing[*]}"
    quietly "$program" "${verb[@]}" --yes --prefix "$conda_env" \
        --override-channels --channel conda-forge "${missing[@]}"
    activate_conda
}

# Does what `conda activate` would, which is to be had only in a shell that conda has set up.
activate_conda() {
    local script
    export CONDA_PREFIX=$conda_env PATH=$conda_env/bin:$PATH
    set +eu
    for script in "$conda_env"/etc/conda/activate.d/*.sh; do
        # shellcheck disable=SC1090
        [[ ! -f $script ]] || . "$script" >/dev/null
    done
    set -eu
}

# Any system

has_everything() {
    local program
    for program in cmake ninja c++ gnuradio-config-info; do
        type -P "$program" >/dev/null || return 1
    done
    "$system_python" -c 'import gnuradio.gr, scipy, yaml' 2>/dev/null
}

choose_system() {
    build=$root/build
    system_python=/usr/bin/python3
    if [[ -n ${RYDBERG_PYTHON-} ]]; then
        system=other
        system_python=$(type -P "$RYDBERG_PYTHON") || die "RYDBERG_PYTHON names no program: $RYDBERG_PYTHON"
        conda_env=$(dirname "$(dirname "$(readlink -f "$system_python")")")
        if [[ -d $conda_env/conda-meta ]]; then
            system=conda
        elif apt_has_gnuradio; then
            system=debian
        fi
    elif in_conda_environment; then
        system=conda
    elif apt_has_gnuradio; then
        system=debian
    elif [[ -d $root/build/conda/env/conda-meta ]] || conda_program >/dev/null; then
        system=conda conda_env=$root/build/conda/env
    else
        system=other
    fi

    if [[ $system == conda ]]; then
        [[ $conda_env != *[[:space:]]* ]] ||
            die "conda's compiler does not work in a path with a space, such as $conda_env." \
                "Make an environment from environment.yml in another place, and activate it."
        system_python=$conda_env/bin/python3
        build=$root/build/conda
        [[ $conda_env == "$build/env" ]] ||
            build+=-$(basename "$conda_env")-$(cksum <<<"$conda_env" | cut -d ' ' -f 1)
        [[ ${CONDA_PREFIX-} == "$conda_env" ]] || activate_conda
    elif [[ $system == other ]] && ! has_everything; then
        die "found no GNU Radio 3.10 to build for, and neither an apt that has one nor conda." \
            "Install Miniforge or micromamba, which need no root, and run this again: it then" \
            "fetches the rest. Or install GNU Radio 3.10 with its headers, a C++ compiler, CMake," \
            "Ninja, Boost, Eigen, pybind11, SciPy and Matplotlib; if its Python is not" \
            "$system_python, name that in RYDBERG_PYTHON."
    fi
}

# Prints what changes when a library that the module is compiled against is upgraded.
library_versions() {
    case $system in
    conda)
        find "$conda_env/conda-meta" -printf '%f\n' | sort |
            grep -E '^(eigen|gnuradio-core|gxx_impl_.*|libboost|pybind11|uhd|volk)-[0-9]'
        ;;
    debian) dpkg-query -W gnuradio-dev libuhd-dev pybind11-dev 2>&1 || true ;;
    other) gnuradio-config-info --version --pybind ;;
    esac
}

# Installs the PyPI packages that a file lists, into the venv.
install_pypi() {
    local numpy
    say "installing with pip into ${venv#"$root"/}: $(lines_of "$1" | cut -d " " -f 1 | xargs)"
    # GNU Radio may work with no other NumPy, so nothing may replace it.
    numpy=$("$system_python" -c 'import numpy; print(numpy.__version__)')
    quietly "$venv/bin/python3" -m pip install -r "$1" "numpy==$numpy"
}

# Installs one set of requirements: run, test, lint or docs. That is done again when its lists change, or
# when something was installed into or removed from the conda environment.
provide() {
    local stamp=$venv/$1.stamp pypi=$root/requirements/$1.pypi.txt list stale=
    for list in "$root/requirements/$1".*.txt "$root/environment.yml"; do
        [[ $stamp -nt $list ]] || stale=yes
    done
    [[ -x $venv/bin/python3 ]] || stale=yes
    if [[ $system == conda && ($stale || $conda_env/conda-meta/history -nt $stamp) ]]; then
        install_conda "$1"
    elif [[ $system == debian && $stale ]]; then
        install_debian "$1"
    fi
    if [[ $stale ]]; then
        [[ -x $venv/bin/pip ]] || quietly "$system_python" -m venv --system-site-packages "$venv"
        install_pypi "$pypi"
    fi
    touch "$stamp"
}
