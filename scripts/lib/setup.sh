# shellcheck shell=bash
# Sourced by the scripts. Each need_* function sets up one thing if it is missing, and is quick if it is not.
# All that they print goes to standard error. What they make lives outside the checkout, in $CACHE.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)
CACHE=${TUNNEL_SURVEY_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/tunnel-survey}
QGIS_PYTHON=${QGIS_PYTHON:-/usr/bin/python3}
VENV=$CACHE/venv-$(basename "$(readlink -f "$QGIS_PYTHON")")
PYTHON=$VENV/bin/python
# A QGIS profile for this checkout alone. Its plugins folder gives the checkout its package name.
CONFIG=$CACHE/qgis-$(printf %s "$ROOT" | cksum | cut -d' ' -f1)
PLUGINS=$CONFIG/profiles/default/python/plugins

say() { printf '%s\n' "$*" >&2; }
die() { say "$*"; exit 1; }

is_debian() { grep -qsE '^ID=debian$' /etc/os-release; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        say "This step needs root, and there is no sudo. Run as root: $*"
        return 1
    fi
}

apt_install() {
    say "Installing $* ..."
    as_root apt-get update -qq >&2 || say "Some package lists could not be fetched; going on with the rest."
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2
}

has_qgis() {
    command -v qgis_process >/dev/null && "$QGIS_PYTHON" -c '
import sys
from importlib.util import find_spec
sys.exit(not all(map(find_spec, ["qgis", "scipy", "matplotlib", "ensurepip"])))' 2>/dev/null
}

need_qgis() {
    has_qgis && return
    is_debian || die "Install QGIS 3.22 or later with qgis_process and its Python bindings, and scipy, matplotlib and venv
for the same Python. If that Python is not $QGIS_PYTHON, set QGIS_PYTHON to it. Then run this again."
    apt_install qgis qgis-providers python3-qgis python3-scipy python3-matplotlib python3-venv \
        fonts-dejavu-core ca-certificates || die "QGIS could not be installed; see the messages above."
}

# need_packages FILE: the packages of scripts/lib/FILE, in a venv that also sees QGIS.
need_packages() {
    local wanted=$ROOT/scripts/lib/$1
    cmp -s "$wanted" "$VENV/$1" && return
    say "Installing the Python packages of $1 ..."
    [ -x "$VENV/bin/pip" ] || "$QGIS_PYTHON" -m venv --system-site-packages "$VENV" >&2
    # QGIS and GDAL were built against the system's numpy, so pip must leave it alone.
    "$QGIS_PYTHON" -c 'import numpy; print("numpy==" + numpy.__version__)' >"$VENV/constraints.txt"
    "$PYTHON" -m pip install --quiet -c "$VENV/constraints.txt" -r "$wanted" >&2
    cp "$wanted" "$VENV/$1"
}

need_profile() {
    local settings=$CONFIG/profiles/default/QGIS
    [ -e "$PLUGINS/tunnel_survey" ] && return
    mkdir -p "$PLUGINS" "$settings"
    printf '[PythonPlugins]\ntunnel_survey=true\n' | tee "$settings/QGIS3.ini" >"$settings/QGIS4.ini"
    ln -sfn "$ROOT" "$PLUGINS/tunnel_survey"
}

# Succeeds if `pdal` is on PATH afterwards.
need_pdal() {
    command -v pdal >/dev/null && return
    [ -x "$CACHE/pdal/bin/pdal" ] || "$ROOT/scripts/lib/install-pdal" "$CACHE/pdal" >&2 || return 1
    export PATH=$CACHE/pdal/bin:$PATH
}

# Everything that running the plugin takes, but PDAL.
need_plugin() {
    need_qgis
    need_packages requirements.txt
    need_profile
    local packages=("$VENV"/lib/python3*/site-packages)
    export PYTHONPATH=$PLUGINS:${packages[0]}${PYTHONPATH:+:$PYTHONPATH}
    export QGIS_CUSTOM_CONFIG_PATH=$CONFIG
    export QT_QPA_PLATFORM=${QT_QPA_PLATFORM:-offscreen}
    if [ -z "${XDG_RUNTIME_DIR:-}" ]; then
        export XDG_RUNTIME_DIR=$CONFIG/run
        [ -d "$XDG_RUNTIME_DIR" ] || mkdir -m 700 "$XDG_RUNTIME_DIR"
    fi
}
