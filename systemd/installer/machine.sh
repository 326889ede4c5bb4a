# shellcheck shell=bash disable=SC2154
# The Pi's own settings: packages, boot options, the clock and the probe's network. Part of install.sh.

boot_config=$root/boot/firmware/config.txt
boot_command=$root/boot/firmware/cmdline.txt
probe_connection=$root/etc/NetworkManager/system-connections/footlift-probe.nmconnection
pinned_connection=${probe_connection%.*}-pinned.nmconnection # The dispatcher script writes it.
chosen_timezone=$home/timezone # Tells a chosen London from the one that a Pi comes with.
time_server_config=$root/etc/systemd/timesyncd.conf.d/footlift.conf
stimulator_rule=$root/etc/udev/rules.d/99-footlift-stimulator.rules
# Kivy's wheel brings SDL, which loads the graphics and touch libraries from the system. Sound is aplay's.
packages=(python3-venv polkitd iw alsa-utils libdrm2 libegl1 libgbm1 libgl1 libgl1-mesa-dri libgles2 libmtdev1)

# apt is left alone when nothing is missing, so that an upgrade from wheels needs no network.
install_packages() {
    local installed package missing=()
    # Provides, because Trixie has renamed some.
    installed=$(dpkg-query --show --showformat '${db:Status-Abbrev} ${Package} ${Provides} \n' | grep '^.i')
    for package in "${packages[@]}" ${foot_sensor:+bluez}; do
        [[ ${installed//,/ } == *" $package "* ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    change apt-get update --quiet
    DEBIAN_FRONTEND=noninteractive change apt-get install --quiet --yes --no-install-recommends "${missing[@]}"
}

config_without_ours() {
    sed '/^# footlift begins/,/^# footlift ends/d' "$boot_config"
}

command_without_ours() {
    tr -d '\r\n' <"$boot_command" | sed 's/ consoleblank=0\b//g'
}

set_boot_options() {
    # The empty dtoverlay ends any overlay above, which would otherwise be offered these parameters.
    write "$boot_config" - "$(config_without_ours)
# footlift begins. The installer rewrites everything down to the end mark.
[all]
display_auto_detect=1
dtoverlay=
dtparam=spi=on
dtparam=strict_gpiod
dtparam=watchdog=on
# footlift ends"
    write "$boot_command" - "$(command_without_ours) consoleblank=0"
}

unset_boot_options() {
    [[ -f $boot_config && -f $boot_command ]] || return 0
    write "$boot_config" - "$(config_without_ours)"
    write "$boot_command" - "$(command_without_ours)"
}

# The services are stopped meanwhile, which matters: a process keeps the zone that it started with.
set_timezone() {
    [[ $timezone ]] || return 0
    change timedatectl set-timezone "$timezone"
    write "$chosen_timezone" - "$timezone"
}

# Beside NetworkManager, systemd-timesyncd never learns of a server that DHCP offers.
set_time_server() {
    [[ $time_server ]] || return 0
    write "$time_server_config" 644 "[Time]
NTP=$time_server"
    change timedatectl set-ntp true # Setting the date by hand switches it off.
    change systemctl restart systemd-timesyncd.service
}

# The rule names one device, so it is not among a release's files, and an upgrade keeps it.
set_stimulator() {
    [[ $stimulator ]] || return 0
    local rule
    rule=$(as_unit "$release/bin/python" -m footlift.appliance.installing stimulator "$data" "$stimulator" "$root/sys")
    [[ -z $dry_run ]] || echo "$rule"
    if [[ $stimulator == ds8r ]]; then change rm -f "$stimulator_rule"; else write "$stimulator_rule" 644 "$rule"; fi
}

set_up_network() {
    if [[ $country ]]; then change raspi-config nonint do_wifi_country "$country"; fi
    [[ $probe_network ]] || return 0
    change rm -f "$pinned_connection"
    write "$probe_connection" 600 "[connection]
id=footlift-probe
type=wifi
autoconnect-priority=100
# The probe is off for most of the day, so never stop trying.
autoconnect-retries=0

[wifi]
ssid=$probe_network
powersave=2

[ipv4]
method=auto
# Everything but the probe stays on Ethernet.
never-default=true
ignore-auto-dns=true

[ipv6]
method=disabled"
}
