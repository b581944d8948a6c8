#!/usr/bin/env bash
# Fails unless a binary is fit to release: release/check.sh BINARY OLDEST_GLIBC
set -euo pipefail
export LC_ALL=C

fail() {
    echo "release/check.sh: $*" >&2
    exit 1
}

[ $# = 2 ] || fail "give a binary and a version of glibc"
binary=$(realpath "$1")
glibc=$2
here=$(dirname "$(realpath "$0")")
scratch=$(mktemp -d)
server=
clean_up() {
    if [ -n "$server" ] && [ -d "/proc/$server" ]; then kill -KILL "$server"; fi
    rm -rf "$scratch"
}
trap clean_up EXIT
cd "$scratch"

elf=$(readelf --wide --file-header --section-headers --dynamic --version-info "$binary")
grep -q 'Type: *DYN' <<<"$elf" || fail "the binary is not position-independent"

needed=$(sed -n 's/.* Name: \([^ ]*\) *Flags:.*/\1/p' <<<"$elf" | sort -uV)
[ -n "$needed" ] || fail "the binary is not linked to glibc, so import cannot work"
for version in $needed; do
    [[ $version =~ ^GLIBC_[0-9.]+$ ]] || fail "the binary needs $version"
    sort -CV <<<"$version"$'\n'"GLIBC_$glibc" || fail "the binary needs $version, past $glibc"
done
newest=$(tail -n 1 <<<"$needed")

while read -r library; do
    [[ $library =~ ^(lib(c|m|dl|pthread|rt|util)|ld-linux.*)\.so\.[0-9]+$ ]] ||
        fail "the binary needs $library, which is no part of glibc"
done < <(sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' <<<"$elf")

# A symbol with no version was not in the old glibc, though this machine's may have it.
unversioned=$(readelf --wide --dyn-syms "$binary" | awk '$5 == "GLOBAL" && $7 == "UND" && $8 !~ /@/ { print $8 }')
[ -z "$unversioned" ] || fail "the binary needs symbols that have no version: $unversioned"

if grep -qE ' \.(symtab|debug_info) ' <<<"$elf"; then fail "the binary is not stripped"; fi

# With no environment, so that nothing of this machine helps it.
run=(env -i "$binary")

got=$(timeout 60 "${run[@]}" "$here/check.lsp") || fail "check.lsp failed: $got"
[ "$got" = '(9 (1 2 3) ((42)))' ] || fail "import, a callback and SQLite gave $got"

mkdir -p site/views
echo '<%= (* 6 7) %>' >site/views/answer.html
: >server.log
"${run[@]}" serve site --listen 127.0.0.1:0 >>server.log 2>&1 &
server=$!
for _ in {1..300}; do
    address=$(sed -n 's|.*\(http://127\.0\.0\.1:[0-9]*\).*|\1|p' server.log)
    if [ -n "$address" ] || [ ! -d "/proc/$server" ]; then break; fi
    sleep 0.1
done
[ -n "$address" ] || fail "serve did not start: $(cat server.log)"
got=$(curl --disable --silent --show-error --fail --noproxy '*' --max-time 30 "$address/answer") ||
    fail "serve did not answer: $(cat server.log)"
[ "$got" = 42 ] || fail "the page gave $got"
kill "$server"
wait "$server" || fail "serve did not stop cleanly: $(cat server.log)"
server=

got=$("${run[@]}" install-cgi site) || fail "install-cgi failed"
[[ $got == *"glibc ${newest#GLIBC_} or later"* ]] || fail "install-cgi does not name $newest: $got"

echo "The binary needs $newest, and runs."
