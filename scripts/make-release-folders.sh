#!/bin/bash
# Usage: scripts/make-release-folders.sh ARCHIVE.tar.xz
#
# Packs what the installed release leaves on a user's disk, for tests/releases: a data folder with a finished job, its
# curation and a queued job; the OUT of a run; and the OUT of a download. PYTHON names the release's interpreter.
set -euo pipefail
archive=$(realpath "$1") python=${PYTHON:-python3} root=$(realpath "$(mktemp -d)") server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$root"' EXIT
cd "$root"
umask 022
port=$("$python" -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])')
export HICLOOM_URL=http://127.0.0.1:$port

hicloom() { "$python" -m hicloom_cli "$@"; }
start() {
    "$python" -m hicloom_cli "$1" --port "$port" --data data &
    server=$!
    until hicloom status >/dev/null 2>&1; do kill -0 "$server"; sleep 1; done
}
stop() { kill "$server"; wait "$server" || true; server=; }

hicloom simulate -o inputs --megabases 0.12 --megabases 0.08 --n50 30000 --misjoins 0 --contacts 6000
rm inputs/reference.fa inputs/truth.agp
job=(inputs/draft.fa inputs/contacts.pairs --chromosomes 2 --resolution 10000)
hicloom run "${job[@]}" -o run

hicloom migrate --data data
hicloom token create lab --data data >token
HICLOOM_TOKEN=$(<token)
export HICLOOM_TOKEN
start serve
first=$(hicloom submit "${job[@]}" --name first --species "Lepus europaeus" --label tissue=liver -o download)
sed 's/scaffold_2 chromosome/& tag=X/' download/scaffolds.agp >inputs/tagged.agp
hicloom rerun "$first" --name curated --edits inputs/tagged.agp --no-maps --wait
stop
start api
hicloom rerun "$first" --name queued --no-join --until export
stop

# Only the folder's own place, and the worker's name and scratch folder, are taken out.
sed -i "s|$root|@ROOT@|g" run/.hicloom/job.json
rm -r data/scratch/*
"$python" - <<'PYTHON'
import sqlite3

database = sqlite3.connect("data/hicloom.sqlite", isolation_level=None)
database.executescript("UPDATE stages SET worker = 'host-1' WHERE worker IS NOT NULL; VACUUM")
database.close()
PYTHON
if grep -rlF -e "$root" -e "$HOME" .; then
    echo "These files hold a path of this machine." >&2
    exit 1
fi
tar --create --owner=0 --group=0 --numeric-owner --sort=name -- * | xz -9e >"$archive"
