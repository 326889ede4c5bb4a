#!/bin/bash
# blank-pi.sh SUITE FOLDER: a Debian system for this machine's processor, as the installer would find a Pi.
# The packages that the installer wants are left in apt's cache, so that its apt needs no network.
set -euo pipefail
umask 022
suite=$1 root=$(realpath -m "$2")
# shellcheck disable=SC2034
home=$root/opt/footlift # The installer's part wants it.
# shellcheck source=systemd/installer/machine.sh
. "$(dirname "$0")/../../systemd/installer/machine.sh"

if [[ ! -e $root/bootstrapped ]]; then
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sort -u | tail -n 1)
    [[ $mirror ]] || { echo "This needs a Debian machine on which 'apt-get update' has been run." >&2 && exit 1; }
    [[ ! -e $root ]] || rm -r --one-file-system "$root"
    mkdir -p "$root"
    unshare --mount debootstrap --variant=minbase --include=systemd-sysv,dbus,udev,kmod,sudo,python3 \
        "$suite" "$root" "$mirror"
    touch "$root/bootstrapped"
fi

apt() {
    DEBIAN_FRONTEND=noninteractive chroot "$root" apt-get -qq --no-install-recommends "$@"
}

put() {
    install -D -m "$2" /dev/stdin "$root/$1"
}

put usr/sbin/policy-rc.d 755 <<<$'#!/bin/sh\nexit 101' # Nothing may start on this machine.
apt update
apt install openssh-server network-manager
apt install --download-only "${packages[@]}"
rm "$root/usr/sbin/policy-rc.d"

put boot/firmware/config.txt 644 <<<"dtoverlay=vc4-kms-v3d"
put boot/firmware/cmdline.txt 644 <<<"console=tty1 rootwait"
put etc/hostname 644 <<<"localhost"
put etc/hosts 644 <<<"127.0.0.1 localhost"
put etc/apt/apt.conf.d/offline 644 <<<'Acquire::Retries "0";'
put usr/local/bin/dpkg 755 <<'END'
#!/bin/sh
# The installer refuses any other processor.
if [ "$*" = --print-architecture ]; then echo arm64; else exec /usr/bin/dpkg "$@"; fi
END

# The simulation. Each version's own commands run, and the only new right is to write the wires' two logs.
put usr/local/lib/simulation/sitecustomize.py 644 <<'END'
import sys
if any(word == "footlift.services" or word.endswith(".zero") for word in sys.orig_argv):
    sys.argv.append("--simulate")
END
put usr/local/lib/systemd/system/footlift-.service.d/simulation.conf 644 <<'END'
[Service]
Environment=PYTHONPATH=/usr/local/lib/simulation SDL_VIDEODRIVER=offscreen
END
put usr/local/lib/systemd/system/footlift-pulser.service.d/wires.conf 644 <<'END'
[Service]
ReadWritePaths=/var/lib/footlift/simulated-pulses.csv /var/lib/footlift/simulated-outputs.csv
END
put etc/asound.conf 644 <<'END'
pcm.!default { type file; slave.pcm null; file "/tmp/heard.raw"; format raw }
END
