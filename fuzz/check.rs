//! Feeds libFuzzer's inputs to the check that `FUZZ_CHECK` names. `bench/fuzz.sh` runs it.
#![no_main]

use std::sync::LazyLock;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_CHECK").unwrap_or_default();
    dragonfly::check_named(&name).expect("FUZZ_CHECK names a folder in fuzz/seeds")
});

/// Without one, a stack overflow would end the fuzzer before it could save the input.
fn provide_a_signal_stack() {
    let room = vec![0_u8; 1 << 20].leak();
    let stack = libc::stack_t { ss_sp: room.as_mut_ptr().cast(), ss_flags: 0, ss_size: room.len() };
    // SAFETY: the memory is never freed.
    unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
}

libfuzzer_sys::fuzz_target!(init: provide_a_signal_stack(), |input: &[u8]| CHECK(input));
