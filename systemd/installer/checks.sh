# shellcheck shell=bash disable=SC2154
# What must hold before the installer changes anything. Part of install.sh.

needed_mb=1500 # A version's environment, the system packages, and room to unpack them.

is_timezone() {
    [[ $1 =~ ^[A-Z][A-Za-z0-9/_+-]*$ ]] && grep -qs ^TZif "$root/usr/share/zoneinfo/$1"
}

check_options() {
    [[ $rotation =~ ^(0|90|180|270|)$ ]] || die "--rotation cannot be $rotation. Give 0, 90, 180 or 270."
    stimulator=${stimulator,,}
    [[ $stimulator =~ ^(ds8r|rehamove3|p24|)$ ]] || die "--stimulator cannot be $stimulator. Give ds8r, rehamove3 or p24."
    country=${country^^}
    [[ $country =~ ^([A-Z]{2}|)$ ]] || die "--country cannot be $country. Give two letters, such as GB."
    [[ $probe_network =~ ^[A-Za-z0-9_-]{0,32}$ ]] ||
        die "--probe-network has up to 32 letters, digits, - or _, as in MV001-ID."
    [[ $lsl =~ ^([^@]{1,100}(@[A-Za-z0-9][A-Za-z0-9.-]{0,252})?|)$ ]] ||
        die "--lsl cannot be $lsl. Give a stream's name, or NAME@HOST with a host's name or IPv4 address."
    [[ -z $timezone ]] || is_timezone "$timezone" ||
        die "--timezone cannot be $timezone. Give a name from 'timedatectl list-timezones', such as Europe/Berlin."
    [[ $time_server =~ ^([A-Za-z0-9][A-Za-z0-9.:-]{0,252}|)$ ]] ||
        die "--time-server cannot be $time_server. Give one host's name or address, such as 192.0.2.1."
    if [[ $wheels ]]; then
        local found=("$wheels"/footlift-*.whl)
        [[ ${#found[@]} == 1 && -f ${found[0]} ]] ||
            die "$wheels does not hold exactly one footlift wheel. Build the folder with 'make wheels'."
        wheels=$(realpath "$wheels")
    elif [[ ! $uninstalling && ! -f $source_tree/pyproject.toml ]]; then
        die "$source_tree is not a checkout of footlift. Give --wheels."
    fi
}

check_permission() {
    if [[ $root ]]; then
        local program
        for program in apt-get systemctl systemd-sysusers systemd-tmpfiles runuser raspi-config timedatectl; do
            [[ $(command -v "$program") == "$root"/* ]] || die "A scratch root needs its own $program."
        done
    fi
    [[ $(id -u) == 0 ]] || die "This needs root. Run it with sudo."
    # A lock on this script's own folder needs no file, and so changes nothing.
    exec 9<"$here"
    flock --nonblock 9 || die "The installer is running already. Wait for it."
}

check_machine() {
    # The kernel of a 32-bit Raspberry Pi OS can be 64-bit, so ask what the programs are.
    local architecture version place
    architecture=$(dpkg --print-architecture 2>/dev/null) || architecture="not Debian"
    [[ $architecture == arm64 ]] ||
        die "This system is $architecture, not arm64. Install 64-bit Raspberry Pi OS Lite on a Pi 5."
    version=$(python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2>/dev/null) || version=missing
    [[ $version =~ ^3\.1[123]$ ]] ||
        die "Python is $version, not 3.11 to 3.13. Install Raspberry Pi OS Bookworm or Trixie."
    [[ -f $boot_config && -f $boot_command ]] ||
        die "$boot_config or cmdline.txt is missing. Install Raspberry Pi OS Bookworm or Trixie."
    for place in "$root/opt" "$root/etc" "$root/var/lib" "${boot_config%/*}"; do
        [[ -w $place ]] || die "$place cannot be written. Mount it read-write, and switch any overlay off."
    done
    local free_mb
    free_mb=$(df --output=avail -m "$root/opt" | tail -n 1)
    ((free_mb >= needed_mb)) || die "Only $((free_mb)) MB of disk is free, and $needed_mb MB is needed. Free some."
}

check_idle() {
    [[ $previous ]] || return 0
    local status
    if status=$("$previous/bin/footlift" ctl --data "$data" status 2>/dev/null); then
        [[ $status != *'"armed":true'* ]] || die "The unit is armed. Finish the session and press Stop first."
        [[ $status == *'"armed":false'* && $status == *'"task":null'* && $status == *'"comfort":null'* ]] ||
            die "The unit is running a task. Finish the session and press Stop first."
    elif systemctl is-active --quiet footlift-control.service; then
        die "The unit does not say whether it is armed. If nobody is connected: systemctl stop 'footlift*'"
    fi
}

# The checks below only warn: someone may have another way in, or want that network.
print_warnings() {
    ((${#warnings[@]} == 0)) || printf 'install.sh: warning: %s\n' "${warnings[@]}" >&2
}

# Enabled, since one that is merely running is gone after the reboot.
check_ssh() {
    local unit
    for unit in ssh.service ssh.socket; do
        if systemctl is-enabled --quiet "$unit" 2>/dev/null; then
            echo "SSH is on. After the reboot it is the only way to a shell, which commissioning needs."
            return
        fi
    done
    warnings+=("SSH is off. After the reboot the touchscreen holds the display, and commissioning needs a shell.
  Before you reboot, run: sudo systemctl enable --now ssh")
}

# A system comes with one of these zones, so they count as chosen only after --timezone. The doctor agrees.
check_timezone() {
    local zone
    zone=$(readlink "$root/etc/localtime") || return 0 # Left to the doctor.
    zone=${zone##*zoneinfo/}
    if [[ -z $timezone && $zone =~ ^(Europe/London|Etc/UTC|UTC)$ ]] && ! grep -qsx "$zone" "$chosen_timezone"; then
        warnings+=("The time zone is still $zone, and a day's dose ends at midnight there.
  Run this again with --timezone, even if that zone is right.")
    fi
}

# NetworkManager joins any network that it may while the probe is off, and never leaves it for the probe's.
check_wifi_profiles() {
    if [[ ! $probe_network && ! -f $probe_connection ]]; then
        [[ $lsl ]] || grep -qs '^stream *=' "$data/unit.toml" ||
            warnings+=("No probe's network is set. Run this again with --probe-network.")
        return
    fi
    local profiles kind uuid autoconnect name
    if ! profiles=$(LC_ALL=C.UTF-8 LANGUAGE=C nmcli --escape no --get-values TYPE,UUID,AUTOCONNECT,NAME \
        connection show 2>/dev/null); then
        warnings+=("NetworkManager does not answer, and the unit needs it to join the probe's network.
  Run: sudo apt install network-manager && sudo systemctl enable NetworkManager")
        return
    fi
    while IFS=: read -r kind uuid autoconnect name; do
        if [[ $kind == 802-11-wireless && $autoconnect == yes && ! $name =~ ^footlift-probe(-pinned)?$ ]]; then
            warnings+=("The Wi-Fi profile '$name' can keep the unit off the probe's network.
  Connect Ethernet, then run: sudo nmcli connection modify $uuid autoconnect no")
        fi
    done <<<"$profiles"
}
