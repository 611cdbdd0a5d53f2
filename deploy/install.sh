#!/usr/bin/env bash
# Install inflowd as a systemd service, or upgrade it after a backup.
set -euo pipefail
umask 022

usage() {
    cat <<'TEXT'
Usage: sudo deploy/install.sh [--no-train] [--cluster] [--package WHEEL] [--root DIR]

  --no-train       Leave out TensorFlow and statsmodels. The default daily models need neither.
  --cluster        Add Dask, to search on a cluster.
  --package WHEEL  Install this wheel instead of the checkout that the script is in.
  --root DIR       Put everything under DIR, and leave this machine's users and services alone.

PYTHON names the interpreter (default python3). pip's own variables, such as PIP_FIND_LINKS, apply.
TEXT
}

fail() {
    echo "install.sh: $1" >&2
    exit "${2:-1}"
}

deploy=$(cd "$(dirname "$0")" && pwd)
package=$(dirname "$deploy") train=train cluster='' root='' python=${PYTHON:-python3}
while (($#)); do
    case $1 in
    --no-train) train='' ;;
    --cluster) cluster=cluster ;;
    --package | --root)
        [[ -n ${2:-} ]] || fail "$1 needs a path after it." 2
        if [[ $1 == --root ]]; then root=$(realpath -m "$2"); else package=$(realpath -m "$2"); fi
        shift
        ;;
    -h | --help) usage && exit ;;
    *) fail "there is no option $1; see --help." 2 ;;
    esac
    shift
done
root=${root%/}
extras=$train${train:+${cluster:+,}}$cluster

home=$root/opt/inflowd
config=$root/etc/inflowd/config.toml
state=$root/var/lib/inflowd
backups=$root/var/backups/inflowd
release=$home/releases/$(date -u +%Y%m%dT%H%M%S.%NZ)
previous=$(readlink "$home/current" || true)
was_running=false

service() {
    [[ -n $root ]] || systemctl "$@"
}

check_machine() {
    [[ -n $root ]] || ((EUID == 0)) || fail "run this with sudo, or try it with --root DIR."
    [[ -n $root || -d /run/systemd/system ]] ||
        fail "systemd is not running here. See docs/guides/install.md for running without it."
    [[ -e $package ]] || fail "there is no package at $package." 2
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "inflowd needs Python 3.11 or later. Name one, as in PYTHON=python3.11."
    "$python" -c 'import sqlite3, sys; sys.exit(sqlite3.sqlite_version_info < (3, 37))' ||
        fail "inflowd needs a Python with SQLite 3.37 or later. Name one with PYTHON."
    case $root$("$python" -c 'import os, sys; print(os.path.realpath(sys.executable))') in
    /home/* | /root/*)
        [[ -n $root ]] || fail "the service cannot see home folders. Try PYTHON=/usr/bin/python3."
        ;;
    esac
}

# Until the switch, a failure leaves the old release as it was, and running.
undo() {
    rm -rf "$release"
    if $was_running; then service start inflowd; fi
}

build_release() {
    "$python" -m venv "$release" ||
        fail "cannot make a virtual environment. On Debian, install python3-venv."
    "$release/bin/python" -m pip install --quiet --disable-pip-version-check \
        "$package${extras:+[$extras]}" ||
        fail "pip could not install inflowd, and nothing was changed. Its message is above."
    cp -r "$deploy" "$deploy/../docs" "$release/"
    chmod -R go+rX "$release"
    [[ ! -e $config ]] || "$release/bin/python" -c '
import sys, pathlib, inflowd.config, inflowd.errors
try:
    inflowd.config.load_config(pathlib.Path(sys.argv[1]))
except inflowd.errors.InflowdError as error:
    sys.exit(str(error))' "$config" ||
        fail "the new release refuses the config, and nothing was changed. Mend it, and try again."
}

# The old release makes the backup, while stopped, so that it holds the last thing written.
stop_and_back_up() {
    if [[ -z $root ]] && systemctl is-active --quiet inflowd; then
        was_running=true
        systemctl stop inflowd
    fi
    [[ -e $config ]] || return 0
    local old=${previous:-$release} folder
    folder=$("$old/bin/python" -c '
import sys, pathlib, inflowd.config
print(inflowd.config.load_config(pathlib.Path(sys.argv[1])).state)' "$config")
    [[ -e $folder/inflowd.db ]] || return 0
    install -d -m 0700 "$backups"
    folder=$("$old/bin/inflowd" backup "$backups/${release##*/}" --config "$config") ||
        fail "the backup failed, so nothing was upgraded."
    echo "Backed up to $folder"
}

lay_out() {
    install -D -m 0644 "$deploy/inflowd.sysusers" "$root/usr/lib/sysusers.d/inflowd.conf"
    install -d -m 0750 "${config%/*}" "$state"
    if [[ ! -e $config ]]; then
        "$release/bin/inflowd" init --config "$config" >/dev/null
        sed -i "s|^# directory = .*|directory = \"$state\"|" "$config"
    fi
    if ((EUID == 0)); then
        systemd-sysusers ${root:+"--root=$root"} inflowd.conf
        local owner
        owner=$(if [[ -n $root ]]; then cat "$root/etc/passwd"; else getent passwd inflowd; fi |
            awk -F: '$1 == "inflowd" { print $3 ":" $4 }')
        chown -R "$owner" "$state"
        chown "0:${owner#*:}" "${config%/*}" "$config"
    fi
    install -D -m 0644 "$deploy/inflowd.service" "$root/etc/systemd/system/inflowd.service"
    mkdir -p "$root/usr/local/bin"
    ln -sfn "$home/current/bin/inflowd" "$root/usr/local/bin/inflowd"
}

switch() {
    ln -sfn "$release" "$home/next"
    mv -T "$home/next" "$home/current"
    trap - EXIT
    [[ -z $previous ]] || ln -sfn "$previous" "$home/previous"
    for old in "$home"/releases/*; do
        [[ $old == "$release" || $old == "$previous" ]] || rm -rf "$old"
    done
    service daemon-reload
    if $was_running; then
        service start inflowd ||
            fail "the new release did not start. See journalctl -u inflowd, and docs/guides/install.md."
    fi
}

check_machine
trap undo EXIT
build_release
stop_and_back_up
lay_out
switch

echo "Installed $("$release/bin/inflowd" --version) in $release"
[[ -n $previous ]] || cat <<TEXT

Next, name your station and its source in $config, and then:

    sudo -u inflowd inflowd check --config $config
    sudo -u inflowd inflowd train --config $config
    sudo systemctl enable --now inflowd
TEXT
