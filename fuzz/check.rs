//! Feeds libFuzzer's inputs to the check that `FUZZ_CHECK` names. `bench/fuzz.sh` runs it.
#![no_main]

use std::sync::LazyLock;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_CHECK").unwrap_or_default();
    dragonfly::check_named(&name).expect("FUZZ_CHECK names a folder in fuzz/seeds")
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| CHECK(input));
