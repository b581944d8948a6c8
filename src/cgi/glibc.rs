//! Which glibc a binary needs, by the symbol versions that its ELF file asks the loader for.

use std::fmt;

/// The type of the section `.gnu.version_r`.
const VERSIONS_NEEDED: usize = 0x6fff_fffe;
/// Marks a version that the loader can do without.
const WEAK: usize = 2;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Version(Vec<u32>);

impl Version {
    /// `None` for a version of another library, or one that names no release.
    fn of_glibc(name: &[u8]) -> Option<Self> {
        let number = match str::from_utf8(name).ok()?.strip_prefix("GLIBC_")? {
            // Packed relocations, which the loader learned in this release.
            "ABI_DT_RELR" => "2.36",
            number => number,
        };
        number.split('.').map(|part| part.parse().ok()).collect::<Option<_>>().map(Self)
    }
}

impl fmt::Display for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0.iter().map(u32::to_string).collect::<Vec<_>>().join("."))
    }
}

/// The unsigned field of `width` bytes at `offset`, in this machine's byte order.
fn field(record: &[u8], offset: usize, width: usize) -> Option<usize> {
    let bytes = record.get(offset..offset + width)?.iter();
    let append = |sum: usize, byte: &u8| sum << 8 | usize::from(*byte);
    Some(if cfg!(target_endian = "big") { bytes.fold(0, append) } else { bytes.rfold(0, append) })
}

/// The newest glibc that a 64-bit ELF file asks for, if any; `None` if it cannot be read.
fn newest_needed(file: &[u8]) -> Option<Option<Version>> {
    file.strip_prefix(b"\x7fELF\x02")?;
    let (table, size, count) = (field(file, 40, 8)?, field(file, 58, 2)?, field(file, 60, 2)?);
    let headers = file.get(table..)?.get(..size * count).filter(|it| !it.is_empty())?;
    let contents = |header| file.get(field(header, 24, 8)?..)?.get(..field(header, 32, 8)?);
    let mut newest = None;
    if let Some(header) = headers.chunks(size).find(|it| field(it, 4, 4) == Some(VERSIONS_NEEDED)) {
        let names = contents(headers.chunks(size).nth(field(header, 40, 4)?)?)?;
        for library in linked_list(contents(header)?)? {
            for version in linked_list(library.get(field(library, 8, 4)?..)?)? {
                let name = names.get(field(version, 8, 4)?..)?.split(|byte| *byte == 0).next()?;
                if field(version, 4, 2)? & WEAK == 0 {
                    newest = newest.max(Version::of_glibc(name));
                }
            }
        }
    }
    Some(newest)
}

/// Records of 16 bytes, each ending with the distance to the next, or 0.
fn linked_list(mut rest: &[u8]) -> Option<Vec<&[u8]>> {
    let mut records = vec![rest];
    while let distance @ 1.. = field(rest, 12, 4)? {
        rest = rest.get(distance..)?;
        records.push(rest);
    }
    Some(records)
}

/// What to tell someone who will copy `binary` to another machine.
pub(super) fn notice(binary: &[u8]) -> String {
    match newest_needed(binary) {
        Some(Some(version)) => format!(
            "index.cgi needs glibc {version} or later; `ldd --version` on the host says which it has."
        ),
        Some(None) => "index.cgi needs no glibc on the host.".to_owned(),
        None => {
            "Which glibc index.cgi needs is unknown: it has no 64-bit ELF section table.".into()
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// A file that asks each library for these versions, with these flags.
    fn elf(libraries: &[&[(&str, u16)]]) -> Vec<u8> {
        let words = |all: &[usize]| all.iter().flat_map(|it| (*it as u32).to_ne_bytes()).collect();
        let (mut names, mut needs) = (vec![0], Vec::<Vec<u8>>::new());
        for (at, versions) in libraries.iter().enumerate() {
            let next = if at + 1 < libraries.len() { 16 + 16 * versions.len() } else { 0 };
            needs.push(words(&[0, 0, 16, next]));
            for (at, (name, flags)) in versions.iter().enumerate() {
                let next = if at + 1 < versions.len() { 16 } else { 0 };
                let mut record: Vec<u8> = words(&[0, 0, names.len(), next]);
                record[4..6].copy_from_slice(&flags.to_ne_bytes());
                needs.push(record);
                names.extend(name.bytes().chain([0]));
            }
        }
        let needs = needs.concat();
        let mut file = [&b"\x7fELF\x02"[..], &[0; 35], &64_u64.to_ne_bytes(), &[0; 10]].concat();
        file.extend([64, 2, 0].map(u16::to_ne_bytes).concat());
        let kind = if libraries.is_empty() { 1 } else { VERSIONS_NEEDED };
        for (kind, start, length) in [(3, 192, names.len()), (kind, 192 + names.len(), needs.len())]
        {
            file.extend::<Vec<u8>>(words(&[0, kind, 0, 0, 0, 0]));
            file.extend([start, length, 0, 0, 0].map(|it| (it as u64).to_ne_bytes()).concat());
        }
        [file, names, needs].concat()
    }

    #[test]
    fn the_newest_version_that_the_loader_insists_on_counts() {
        let libc = [("GLIBC_2.9", 0), ("GLIBC_2.39", 2), ("GLIBC_PRIVATE", 0), ("GLIBC_2.2.5", 0)];
        let says = |libraries: &[&[_]], part| assert!(notice(&elf(libraries)).contains(part));
        says(&[&libc, &[("GCC_4.2.0", 0)]], "glibc 2.9 or later");
        says(&[&libc, &[("GLIBC_2.17", 0)]], "glibc 2.17 or later");
        says(&[&libc, &[("GLIBC_ABI_DT_RELR", 0)]], "glibc 2.36 or later");
        says(&[], "needs no glibc");
        assert!(notice(b"#!/bin/sh").contains("unknown"));
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn damage_is_survived(minors: [u8; 3], place: prop::sample::Index, byte: u8) {
            let [a, b, c] = minors.map(|minor| format!("GLIBC_2.{minor}"));
            let mut file = elf(&[&[(&a, 0), (&b, 0)], &[(&c, 0)]]);
            let newest = Version(vec![2, minors.into_iter().max().unwrap().into()]);
            prop_assert_eq!(newest_needed(&file), Some(Some(newest)));
            let place = place.index(file.len());
            prop_assert_eq!(newest_needed(&file[..place]), None);
            file[place] = byte;
            prop_assert!(notice(&file).contains("index.cgi"));
        }
    }
}
