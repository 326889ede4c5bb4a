# shellcheck shell=bash disable=SC2154
# A release is one version's environment, with the system files that go with it in its files/ folder.
# Going back to the earlier one therefore brings back its units too. Part of install.sh.

as_unit() {
    change runuser -u footlift -- env --chdir=/ "$@"
}

build_release() {
    local number=1
    while [[ -e $home/releases/$number ]]; do number=$((number + 1)); done
    release=$home/releases/$number
    change python3 -m venv "$release"
    local origin=$source_tree
    local pip=("$release/bin/python" -m pip install --quiet --no-cache-dir --disable-pip-version-check --only-binary :all:)
    if [[ $wheels ]]; then origin=footlift pip+=(--no-index --find-links "$wheels"); fi
    change "${pip[@]}" --constraint "$source_tree/constraints.txt" "${origin}[pi,lsl]"
    change "${pip[@]}" --no-deps --requirement "$here/liblsl.txt"
    local units=$release/files/etc/systemd/system
    change mkdir -p "$units" "$release/files/usr/local/bin"
    change cp -R "$here/etc" "$release/files"
    change cp -R "$here/footlift.target" "$here"/footlift-*.service "$here/footlift-.service.d" "$units"
    change install -m 755 "$here/footlift.sh" "$release/files/usr/local/bin/footlift"
    change chmod -R a+rX "$release/files"
    change systemd-sysusers "$release/files/etc/sysusers.d/footlift.conf"
}

# A whole simulated unit in a temporary folder: it touches neither the pins nor the data.
check_release() {
    as_unit "$release/bin/footlift" demo --headless --seconds 1
    as_unit "$release/bin/python" -m footlift.appliance.installing check-pin-library
}

files_of() {
    [[ ! -d $1/files ]] || find "$1/files" -type f -printf '%P\n'
}

activate_release() {
    local file
    change ln -sfn "releases/${1##*/}" "$home/current"
    for file in $(files_of "$1"); do
        change mkdir -p "$(dirname "$root/$file")"
        change cp "$1/files/$file" "$root/$file"
    done
    change systemd-tmpfiles --create footlift.conf
    change systemctl daemon-reload
    change systemctl enable --quiet footlift.target
    change sync --file-system "$home"
}

withdraw_release() {
    local file
    change systemctl disable --quiet footlift.target || true # An interrupted run may have left no target.
    for file in $(files_of "$1"); do
        change rm -f "$root/$file"
    done
    change rmdir --ignore-fail-on-non-empty "$root/etc/systemd/system/footlift-.service.d" || true
    change rm -f "$home/current"
}

# An existing unit.toml is touched only for --rotation, --foot-sensor and --lsl.
write_unit_config() {
    local degrees=$rotation
    if [[ -z $degrees && ! -e $data/unit.toml ]]; then
        degrees=0
        # Touch Display 2 is a portrait panel.
        if grep -qsx 720x1280 "$root"/sys/class/drm/card*-DSI-*/modes; then degrees=90; fi
    fi
    [[ -z $degrees ]] || as_unit "$release/bin/python" -m footlift.appliance.installing rotate "$data" "$degrees"
    [[ -z $foot_sensor ]] || as_unit "$release/bin/python" -m footlift.appliance.installing use-foot-sensor "$data"
    [[ -z $lsl ]] || as_unit "$release/bin/python" -m footlift.appliance.installing use-stream "$data" -- "$lsl"
}

remove_other_releases() {
    local other
    for other in "$home"/releases/*; do
        [[ ! -e $other || $other == "$release" ]] || change rm -rf "$other"
    done
}
