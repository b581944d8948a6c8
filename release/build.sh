#!/usr/bin/env bash
# Builds the release archive for this machine's processor, checks it, and prints its path.
# See docs/releases.md.
set -euo pipefail
cd "$(dirname "$0")/.."

glibc=2.17
target=$(uname -m)-unknown-linux-gnu
tools=$PWD/target/release-tools
output=$PWD/target/archives

python3 -m venv "$tools"
"$tools/bin/pip" install --quiet --requirement release/requirements.txt >&2

# Zig links against stubs of the old glibc, whichever one this machine has.
PATH=$tools/bin:$PATH ZIG_GLOBAL_CACHE_DIR=$tools/cache CARGO_ZIGBUILD_CACHE_DIR=$tools/cache \
    cargo zigbuild --locked --profile dist --target "$target.$glibc" --target-dir target >&2

package=$(cargo pkgid)
name=dragonfly-${package##*[#@]}-$target
staging=$(mktemp -d)
trap 'rm -rf "$staging"' EXIT
mkdir -p "$staging/$name" "$staging/unpacked" "$output"
cp "target/$target/dist/dragonfly" LICENSE README.md "$staging/$name"
cp -r docs "$staging/$name"
tar --create --gzip --file "$staging/$name.tar.gz" --directory "$staging" \
    --sort=name --owner=0 --group=0 --numeric-owner --mode=u=rwX,go=rX "$name"

# What is checked is what people will unpack, and only an archive that passes is kept.
rm -f "$output/$name".tar.gz{,.sha256}
tar --extract --file "$staging/$name.tar.gz" --directory "$staging/unpacked"
release/check.sh "$staging/unpacked/$name/dragonfly" "$glibc" >&2
mv "$staging/$name.tar.gz" "$output"
(cd "$output" && sha256sum "$name.tar.gz" >"$name.tar.gz.sha256")
echo "$output/$name.tar.gz"
