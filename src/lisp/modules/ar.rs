//! A reader of `ar` archives, with the long names of both GNU and BSD.

const MAGIC: &[u8] = b"!<arch>\n";
const HEADER: usize = 60;

#[derive(Debug, PartialEq)]
pub(crate) struct Member<'a> {
    pub(crate) name: &'a [u8],
    pub(crate) contents: &'a [u8],
}

fn decimal(field: &[u8]) -> Option<usize> {
    str::from_utf8(field).ok()?.trim_end().parse().ok()
}

/// The files in an archive, without its symbol tables; `None` if it is not a sound archive.
pub(crate) fn members(archive: &[u8]) -> Option<Vec<Member<'_>>> {
    /// Bounds the search for a long name's end, which many members may ask for.
    const LONGEST_NAME: usize = 4096;
    let mut rest = archive.strip_prefix(MAGIC)?;
    let (mut members, mut long_names) = (Vec::new(), &[][..]);
    while !rest.is_empty() {
        let (header, body) =
            rest.split_first_chunk::<HEADER>().filter(|it| it.0.ends_with(b"`\n"))?;
        let (mut contents, after) = body.split_at_checked(decimal(&header[48..58])?)?;
        rest = after.get(contents.len() % 2..).unwrap_or_default();
        let name = match header[..16].trim_ascii_end() {
            b"/" | b"/SYM64/" => continue,
            b"//" => {
                long_names = contents;
                continue;
            }
            [b'/', offset @ ..] => {
                let names = long_names.get(decimal(offset)?..)?;
                let name = &names[..names.iter().take(LONGEST_NAME).position(|it| *it == b'\n')?];
                name.strip_suffix(b"/").unwrap_or(name)
            }
            [b'#', b'1', b'/', length @ ..] if !length.is_empty() => {
                let name;
                (name, contents) = contents.split_at_checked(decimal(length)?)?;
                crate::lisp::value::until_nul(name)
            }
            name => name.strip_suffix(b"/").unwrap_or(name),
        };
        if !name.starts_with(b"__.SYMDEF") {
            members.push(Member { name, contents });
        }
    }
    Some(members)
}

/// What must hold for any bytes.
#[cfg(any(test, fuzzing))]
pub(crate) fn check_any(archive: &[u8]) {
    let found = members(archive).unwrap_or_default();
    let size: usize = found.iter().map(|member| HEADER + member.contents.len()).sum();
    assert!(size <= archive.len());
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    type Files = Vec<(String, Vec<u8>)>;

    fn entry(name: &str, contents: &[u8]) -> Vec<u8> {
        let header =
            format!("{name:16}{:<12}{:<6}{:<6}{:<8}{:<10}`\n", 0, 0, 0, 644, contents.len());
        [header.as_bytes(), contents, &b"\n"[..contents.len() % 2]].concat()
    }

    fn gnu(files: &Files) -> Vec<u8> {
        let (mut names, mut entries) = (String::new(), Vec::new());
        for (name, contents) in files {
            if name.len() < 16 {
                entries.extend(entry(&format!("{name}/"), contents));
            } else {
                entries.extend(entry(&format!("/{}", names.len()), contents));
                names += &format!("{name}/\n");
            }
        }
        [MAGIC, &entry("/", &[0; 4]), &entry("//", names.as_bytes()), &entries].concat()
    }

    fn bsd(files: &Files) -> Vec<u8> {
        let entries = files.iter().flat_map(|(name, contents)| {
            entry(&format!("#1/{}", name.len() + 2), &[name.as_bytes(), b"\0\0", contents].concat())
        });
        [MAGIC, &entry("__.SYMDEF", &[0; 8])].concat().into_iter().chain(entries).collect()
    }

    fn files() -> impl Strategy<Value = Files> {
        vec(("[a-z][a-z .]{0,30}", vec(any::<u8>(), 0..40)), 0..6)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn fuzz_reads_what_was_archived(files in files()) {
            for archive in [gnu(&files), bsd(&files)] {
                let expected = files.iter().map(|(name, contents)| Member { name: name.as_bytes(), contents });
                prop_assert_eq!(members(&archive), Some(expected.collect()));
            }
        }

        #[test]
        fn fuzz_damage_yields_no_more_than_the_archive_holds(
            files in files(),
            changes in vec((any::<usize>(), prop::sample::select(&b"0129/#` \n\0-\xFF"[..])), 0..6),
            cut in 0..100_usize,
        ) {
            for mut archive in [gnu(&files), bsd(&files)] {
                for (at, byte) in &changes {
                    let at = at % archive.len();
                    archive[at] = *byte;
                }
                for archive in [&archive[..], &archive[..archive.len().saturating_sub(cut)]] {
                    check_any(archive);
                }
            }
        }
    }
}
