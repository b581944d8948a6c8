#!/usr/bin/env bash
# Runs the property tests of each parser with fresh seeds: bench/fuzz.sh [MINUTES]
# The parsers run side by side. A failure prints its smallest input, and the seed that repeats it.
set -euo pipefail
cd "$(dirname "$0")/.."

minutes=${1:-10}
cases=20000
parsers=(fuzz_reader fuzz_template target::tests::fuzz scanner::tests::fuzz fuzz_format fuzz_pack fuzz_unpack ar::tests::fuzz)

# Optimised, but overflow and assertions still panic.
build=(cargo test --config profile.dev.package.dragonfly.opt-level=1 --lib --no-run)
"${build[@]}"
tests=$("${build[@]}" 2>&1 | sed -n 's/.*Executable .*(\(.*\))/\1/p')

fuzz() {
    local end=$((SECONDS + minutes * 60)) total=0 seed output passed
    while ((SECONDS < end)); do
        seed=$SRANDOM
        if ! output=$(PROPTEST_RNG_SEED=$seed PROPTEST_CASES=$cases "$tests" --test-threads 1 "$1" 2>&1); then
            printf '%s\n%s fails with PROPTEST_RNG_SEED=%s\n' "$output" "$1" "$seed"
            return 1
        fi
        passed=$(grep -c '\.\.\. ok$' <<<"$output") || { echo "no test is named $1"; return 1; }
        total=$((total + passed * cases))
    done
    echo "$1: $total cases passed"
}

running=()
for parser in "${parsers[@]}"; do
    fuzz "$parser" &
    running+=($!)
done
status=0
for each in "${running[@]}"; do
    wait "$each" || status=1
done
exit "$status"
