#!/bin/bash
# Makes a Raspberry Pi 5 with 64-bit Raspberry Pi OS Lite into a footlift unit. See docs/install.md.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: sudo systemd/install.sh [OPTION...]

Installs footlift, or upgrades it. It is safe to run again, and never removes data.

  --probe-network NAME  join the Muovi's own Wi-Fi network, such as MV001-ID
  --lsl NAME[@HOST]     take EMG from this Lab Streaming Layer stream, and not from a Muovi
  --country CODE        the Wi-Fi country, such as GB; Wi-Fi is off until one is set
  --timezone ZONE       the time zone, such as Europe/Berlin; a day's dose ends at its midnight
  --time-server HOST    the network's time server; one that DHCP offers is ignored
  --rotation DEGREES    turn the picture by 0, 90, 180 or 270
  --foot-sensor         use a Bluetooth sensor on the foot; installs BlueZ
  --stimulator NAME     ds8r, rehamove3 or p24; a Hasomed must be plugged in and switched on
  --wheels FOLDER       take Python packages from the folder that 'make wheels' built
  --dry-run             check the machine and print each step, changing nothing
  --uninstall           remove the program and its settings, and keep the data
END
}

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
source_tree=$(dirname "$here")
root=${FOOTLIFT_SCRATCH_ROOT:-} # For the installer's tests.
home=$root/opt/footlift
data=$root/var/lib/footlift
services=(footlift-pulser.service footlift-control.service footlift-screen.service footlift-web.service)
probe_network="" country="" timezone="" time_server="" rotation="" wheels=""
lsl="" stimulator="" foot_sensor="" dry_run="" uninstalling=""
release="" previous="" was_running=() warnings=()

die() {
    echo "install.sh: $*" >&2
    exit 1
}

# Every change to the machine goes through `change` or `write`, which is what makes the dry run complete.
change() {
    if [[ $dry_run ]]; then echo "would run: $*"; else "$@"; fi
}

# write FILE MODE CONTENT. A power cut leaves the old file or the new one.
write() {
    if [[ $dry_run ]]; then
        echo "would write: $1"
        return
    fi
    mkdir -p "$(dirname "$1")"
    printf '%s\n' "$3" >"$1.new"
    [[ $2 == - ]] || chmod "$2" "$1.new"
    sync "$1.new"
    mv "$1.new" "$1"
}

# shellcheck source=systemd/installer/checks.sh
. "$here/installer/checks.sh"
# shellcheck source=systemd/installer/machine.sh
. "$here/installer/machine.sh"
# shellcheck source=systemd/installer/release.sh
. "$here/installer/release.sh"

read_options() {
    while (($#)); do
        case $1 in
            --probe-network | --lsl | --country | --timezone | --time-server | --rotation | --stimulator | --wheels)
                [[ ${2:-} && $2 != --* ]] || die "$1 needs a value. See --help."
                local name=${1#--}
                printf -v "${name//-/_}" %s "$2"
                shift
                ;;
            --foot-sensor) foot_sensor=yes ;;
            --dry-run) dry_run=yes ;;
            --uninstall) uninstalling=yes ;;
            -h | --help) usage && exit ;;
            *) die "There is no option $1. See --help." ;;
        esac
        shift
    done
}

# The unit stays stopped throughout, so that nobody can arm it half-way.
stop_unit() {
    local service
    for service in "${services[@]}"; do
        if systemctl is-active --quiet "$service"; then was_running+=("$service"); fi
    done
    if [[ $previous ]]; then change systemctl stop footlift.target "${services[@]}"; fi
}

# Whatever ran before must run again. `start` returns once each working loop has said that it is ready.
resume_unit() {
    ((${#was_running[@]})) || return 0
    change systemctl start footlift.target "${was_running[@]}"
}

roll_back() {
    set +e
    trap '' HUP INT TERM PIPE
    if [[ $release && $(readlink "$home/current") == "releases/${release##*/}" ]]; then
        systemctl stop footlift.target "${services[@]}"
        withdraw_release "$release"
        if [[ $previous ]]; then activate_release "$previous"; else systemctl daemon-reload; fi
    fi
    [[ -z $release ]] || rm -rf "$release"
    [[ $previous ]] || die "Failed while $step. footlift is not installed. Mend the cause above, and try again."
    resume_unit || die "Failed while $step. The earlier version is back, but did not start. Reboot."
    die "Failed while $step. The earlier version is back, and the data is untouched."
}

begin() {
    step=$1
    echo "== ${step^}"
}

install_unit() {
    check_ssh
    check_wifi_profiles
    check_timezone
    print_warnings
    step="stopping the unit"
    [[ $dry_run ]] || trap roll_back EXIT
    stop_unit
    begin "installing system packages"
    install_packages
    begin "building the new version"
    build_release
    begin "checking the new version"
    check_release
    begin "setting up the Pi"
    set_boot_options
    set_up_network
    set_timezone
    set_time_server
    begin "starting the new version"
    if [[ $previous ]]; then withdraw_release "$previous"; fi
    activate_release "$release"
    write_unit_config
    set_stimulator
    resume_unit
    trap - EXIT
    remove_other_releases
    print_warnings # The first time has scrolled away by now.
    echo "Done. Reboot, then run 'footlift doctor'."
}

uninstall_unit() {
    stop_unit
    if [[ $previous ]]; then withdraw_release "$previous"; fi
    change rm -rf "$home" "$probe_connection" "$pinned_connection" "$time_server_config" "$stimulator_rule"
    unset_boot_options
    change systemctl daemon-reload
    echo "Done. The data in $data and its user, footlift, are kept."
}

read_options "$@"
check_options
check_permission
if [[ -L $home/current ]]; then previous=$home/$(readlink "$home/current"); fi
[[ $uninstalling ]] || check_machine
check_idle
if [[ $uninstalling ]]; then uninstall_unit; else install_unit; fi
[[ -z $dry_run ]] || echo "That was a dry run: nothing was changed."
