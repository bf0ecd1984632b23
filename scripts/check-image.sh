#!/bin/bash
# Build the image with buildah, which needs no container engine, and scaffold a genome through its entry point.
# Run as root: scripts/check-image.sh DRAFT CONTACTS OUT
# The base is $BASE_IMAGE, or else a minimal Debian made by debootstrap, for machines that reach no image registry.
set -euo pipefail
[[ $# == 3 ]] || { echo "Usage: $0 DRAFT CONTACTS OUT" >&2; exit 2; }
draft=$1 contacts=$2 out=$3
checkout=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
export BUILDAH_ISOLATION=chroot
buildah() { command buildah --storage-driver vfs --root "$folder/images" --runroot "$folder/run" "$@"; }

if [[ -z ${BASE_IMAGE:-} ]]; then
    BASE_IMAGE=localhost/debian-minimal
    base=$(buildah from scratch)
    root=$(buildah mount "$base")
    debootstrap --variant=minbase bookworm "$root" >/dev/null
    rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/* "$root"/usr/share/{doc,locale}/*
    # pip in the build trusts what this machine trusts, which matters behind a package proxy.
    install -D -m 644 /etc/ssl/certs/ca-certificates.crt "$root/etc/pip-certificates.crt"
    printf '[global]\ncert = /etc/pip-certificates.crt\n' >"$root/etc/pip.conf"
    buildah commit --quiet --rm "$base" "$BASE_IMAGE"
fi
buildah bud --build-arg "BASE_IMAGE=$BASE_IMAGE" --tag hicloom "$checkout"
buildah images

container=$(buildah from hicloom)
root=$(buildah mount "$container")
install -m 644 "$draft" "$root/data/draft"
install -m 644 "$contacts" "$root/data/contacts"
# `buildah run` takes the image's user and environment, but not its entry point.
read -ra entry <<<"$(buildah inspect --format '{{range .OCIv1.Config.Entrypoint}}{{.}} {{end}}' "$container")"
[[ $(buildah run "$container" -- id -u) != 0 ]]
buildah run "$container" -- sh -c 'command -v bwa && test -d /opt/hicloom/share/hicloom/kernels'
buildah run "$container" -- "${entry[@]}" run draft contacts -o out
mkdir -p "$out"
cp -r "$root"/data/out/* "$out"
echo "The image's results are in $out"
