#!/usr/bin/env bash
# Fuzzes with libFuzzer: bench/fuzz.sh [MINUTES [CHECK...]]
# Needs cargo-fuzz and a C++ compiler. Each check gets that much processor time. An input that
# fails is left in fuzz/target/finds; once it is fixed, keep it in fuzz/seeds, where tests run it.
set -euo pipefail
cd "$(dirname "$0")/../fuzz"

minutes=${1:-10}
checks=("${@:2}")
((${#checks[@]})) || mapfile -t checks < <(ls seeds)

# The sanitizers need a nightly toolchain. Overflow and assertions still panic.
cp manifest.toml Cargo.toml
cp ../Cargo.lock .
cargo fuzz build --fuzz-dir . --sanitizer none --codegen-units 16 --debug-assertions check
fuzzer=$(echo target/*/release/check)

# Coverage cannot lead to a name that is looked up by its hash.
grep -rohP 'Builtin::\w+\("\K[^"]+' ../src/lisp/{builtins,forms} | sed 's/.*/"(& "/' >target/program.words

fuzz() {
    local check=$1 log=target/$1.log options=(-max_len=1024 -artifact_prefix="target/finds/$1-")
    [ "$check" != program ] || options+=(-dict=target/program.words)
    mkdir -p "target/corpus/$check" target/finds
    # Past the soft limit on processor time, the process ends by SIGXCPU.
    (ulimit -c 0 && ulimit -S -t $((minutes * 60)) &&
        FUZZ_CHECK=$check exec "$fuzzer" "${options[@]}" "target/corpus/$check" "seeds/$check") >"$log" 2>&1 && return 1
    if (($? != 128 + $(kill -l XCPU))); then
        tail -n 30 "$log"
        echo "$check fails"
        return 1
    fi
    echo "$check passes: $(grep '^#' "$log" | tail -n 1 | awk '{print substr($1, 2) " inputs or more, " $4 " edges"}')"
}

running=()
for check in "${checks[@]}"; do
    # The shell would report each SIGXCPU as if it were a fault.
    fuzz "$check" 2>/dev/null &
    running+=($!)
done
status=0
for each in "${running[@]}"; do
    wait "$each" || status=1
done
exit "$status"
