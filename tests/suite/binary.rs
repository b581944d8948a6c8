//! The binary as a file that people deploy.
#![cfg(all(target_os = "linux", target_env = "gnu", not(target_feature = "crt-static")))]

use crate::support::site::Site;
use crate::support::{BINARY, command, text};

#[test]
fn it_is_position_independent_unless_a_fixed_address_is_chosen() {
    const ET_EXEC: u16 = 2;
    const ET_DYN: u16 = 3;
    let file = std::fs::read(BINARY).unwrap();
    let is_fixed = cfg!(feature = "fixed-address") && !cfg!(feature = "pie");
    assert_eq!(u16::from_ne_bytes([file[16], file[17]]), if is_fixed { ET_EXEC } else { ET_DYN });
}

/// `readelf` comes with the linker that built the binary.
#[test]
fn install_cgi_names_the_glibc_that_readelf_finds() {
    let site = Site::with(&[]);
    let said = text(&site.run(&["install-cgi", "."]).stdout);
    let mut readelf = command("readelf", site.root());
    let listing = text(&readelf.args(["--version-info", "index.cgi"]).output().unwrap().stdout);
    let required = listing.lines().filter(|line| !line.contains("WEAK"));
    let minors = required.filter_map(|line| line.split_once("Name: GLIBC_2."));
    let newest = minors.map(|(_, it)| it.split([' ', '.']).next().unwrap().parse::<u32>().unwrap());
    let expected = format!("index.cgi needs glibc 2.{} or later", newest.max().unwrap());
    assert!(said.contains(&expected), "{expected:?} is not in:\n{said}");
}
