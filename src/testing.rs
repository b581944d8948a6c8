//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Property tests run the same cases each time. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make
/// a long and varied run of them.
pub(crate) fn seeded(cases: u32) -> Config {
    let given = |name| std::env::var_os(name).is_some();
    let default = Config::default();
    Config {
        cases: if given("PROPTEST_CASES") { default.cases } else { cases },
        rng_seed: if given("PROPTEST_RNG_SEED") { default.rng_seed } else { RngSeed::Fixed(1) },
        failure_persistence: None,
        ..default
    }
}
