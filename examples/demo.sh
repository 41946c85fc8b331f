#!/bin/sh
# The invented Harbour Index, from its files to a correction. It works in a ledger of its own.
set -eu
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
export INDEXLEDGER="$folder/ledger.db" INDEXLEDGER_USER=ana

show() {
    printf '\n$ indexledger %s\n' "$*"
    indexledger "$@"
}

show load examples/harbour
show levels harbour --from 2024-02-13 --to 2024-02-16
show explain harbour 2024-02-15 --variant NTR
show publish harbour --through 2024-02-23

printf '\nThe dividend of KEEL was 0.54, not 0.45. Ana proposes a correction, and Ben approves it.\n'
id=$(indexledger correction propose harbour examples/harbour/corrected-dividend.csv \
    --reason "two digits of the dividend were swapped")
show diff harbour published "$id"
before=$(indexledger status harbour --format csv | tail -n 1 | cut -d, -f2)
show --user ben correction approve harbour "$id"
show verify
show diff harbour "v$before" now --to 2024-02-23
