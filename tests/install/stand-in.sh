#!/bin/bash
# Stands in, by the name it is called by, for each program with which the installer would change or judge a Pi.
set -eu
root=$FOOTLIFT_SCRATCH_ROOT
state=$root/stand-ins/state
name=${0##*/}
call="$name $*"
echo "$call" >>"$state/calls"

# A test names the call that is to fail, and may tie that to the release that is current.
if [[ -s $state/failing && "$call on $(readlink "$root/opt/footlift/current" || true)" =~ $(<"$state/failing") ]]; then
    echo "$name: failed, as the test asked" >&2
    exit 1
fi

case $call in
    "id -u") cat "$state/uid" ;;
    "dpkg --print-architecture") cat "$state/architecture" ;;
    "dpkg-query "*) echo "ii  base-files base " && cat "$state/packages" ;;
    "df "*) echo Avail && cat "$state/free_mb" ;;
    "apt-get install "*) printf 'ii  %s  \n' "${@:5}" >>"$state/packages" ;;
    "runuser -u footlift -- "*) exec "${@:4}" ;;
    "systemd-tmpfiles "*) awk -v root="$root" '$1 == "d" { print root $2 }' "$root/etc/tmpfiles.d/$2" | xargs mkdir -p ;;
    "systemctl is-active "*) grep -qx "$3" "$state/active" ;;
    "systemctl is-enabled "*) grep -qx "$3" "$state/ssh" ;;
    "systemctl start "*) printf '%s\n' "${@:2}" >"$state/active" ;;
    "systemctl stop "*) : >"$state/active" ;;
    "systemctl enable "*) echo "$3" >"$state/enabled" ;;
    "systemctl disable "*) : >"$state/enabled" ;;
    "timedatectl set-timezone "*) ln -sfn "../usr/share/zoneinfo/$2" "$root/etc/localtime" ;;
    "python3 -c "*) cat "$state/python" ;;
    "python3 -m venv "*) mkdir -p "$3/bin" && ln -s "$0" "$3/bin/python" && ln -s "$0" "$3/bin/footlift" ;;
    "python -m footlift.appliance.installing rotate "* | *".installing use-"* | *".installing stimulator "*)
        exec "$(<"$state/real_python")" "$@" ;;
    "footlift ctl "*) [[ -s $state/status ]] && cat "$state/status" ;;
esac
