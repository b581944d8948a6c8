//! Link options that shorten the start of a process, which under CGI is most of a request.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let is = |name: &str, value: &str| env::var(name).is_ok_and(|it| it == value);
    let is_static = env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|it| it.contains("crt-static"));
    if !is("CARGO_CFG_TARGET_OS", "linux") || !is("CARGO_CFG_TARGET_ENV", "gnu") || is_static {
        return;
    }
    // The unwinder, which would otherwise be one more shared library to load.
    println!("cargo::rustc-link-lib=static:-bundle=gcc_eh");
    // See "Start-up" in docs/performance.md.
    let has = |feature: &str| env::var_os(format!("CARGO_FEATURE_{feature}")).is_some();
    if has("FIXED_ADDRESS") && !has("PIE") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
