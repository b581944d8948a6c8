//! Finding a path among patterns, in a time that does not depend on how many there are.

use foldhash::HashMap;

use super::decimal;
use super::pattern::{Pattern, Segment};

#[derive(Default)]
pub(super) struct Trie {
    here: Option<usize>,
    literals: HashMap<Vec<u8>, Trie>,
    integer: Option<Box<Trie>>,
    any: Option<Box<Trie>>,
    rest: Option<Box<Trie>>,
}

impl Trie {
    /// Where the number of a pattern's route is kept. Parameters' names make no difference.
    pub(super) fn slot(&mut self, pattern: &Pattern) -> &mut Option<usize> {
        let node = pattern.0.iter().fold(self, |node, segment| match segment {
            Segment::Literal(name) => node.literals.entry(name.clone()).or_default(),
            Segment::Integer(_) => node.integer.get_or_insert_default(),
            Segment::Any(_) => node.any.get_or_insert_default(),
            Segment::Rest(_) => node.rest.get_or_insert_default(),
        });
        &mut node.here
    }

    /// From left to right, a literal beats a number, which beats any text, which beats the rest.
    pub(super) fn find(&self, path: &[impl AsRef<[u8]>]) -> Option<usize> {
        let Some((first, later)) = path.split_first() else { return self.here };
        let first = first.as_ref();
        let integer = self.integer.as_deref().filter(|_| decimal(first).is_some());
        let mut next =
            [self.literals.get(first), integer, self.any.as_deref()].into_iter().flatten();
        next.find_map(|node| node.find(later)).or_else(|| self.rest.as_ref()?.here)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// How well a pattern fits, the lower the better, found without a trie.
    fn rank(pattern: &Pattern, path: &[String]) -> Option<Vec<u8>> {
        let takes_rest = matches!(pattern.0.last(), Some(Segment::Rest(_)));
        if path.len() < pattern.0.len() || path.len() > pattern.0.len() && !takes_rest {
            return None;
        }
        let fit = |(segment, part): (&Segment, &String)| match segment {
            Segment::Literal(name) => (name == part.as_bytes()).then_some(0),
            Segment::Integer(_) => part.bytes().all(|it| it.is_ascii_digit()).then_some(1),
            Segment::Any(_) => Some(2),
            Segment::Rest(_) => Some(3),
        };
        pattern.0.iter().zip(path).map(fit).collect()
    }

    proptest! {
        #![proptest_config(seeded(1024))]

        #[test]
        fn fuzz_the_best_fitting_pattern_is_found(
            files in prop::collection::vec(r"((a|b|7|\[x\]|\[n=int\])/){0,1}((a|b|7|\[y\]|\[m=int\])/){0,1}(a|b|7|\[z\]|\[k=int\]|\[\.\.\.r\])", 0..12),
            path in prop::collection::vec("a|b|c|7|08|-1|7a", 0..5),
        ) {
            let (mut trie, mut kept) = (Trie::default(), Vec::new());
            for pattern in files.iter().map(|file| Pattern::parse(file.as_bytes()).unwrap()) {
                if *trie.slot(&pattern).get_or_insert(kept.len()) == kept.len() {
                    kept.push(pattern);
                }
            }
            let fitting = kept.iter().enumerate().filter_map(|(at, it)| Some((rank(it, &path)?, at)));
            prop_assert_eq!(trie.find(&path), fitting.min().map(|(_, at)| at));
        }

        #[test]
        fn fuzz_a_pattern_prints_as_its_file(file in r"(\[|\]|\.\.\.|=int|a|é|/){1,8}") {
            if let Ok(pattern) = Pattern::parse(file.as_bytes()) {
                prop_assert_eq!(pattern.to_string(), format!("/{file}"));
            }
        }
    }
}
