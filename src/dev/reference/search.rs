//! From a word to the entries that its user may mean.

use serde::Serialize;

use super::{Entry, Subject, entries, named, subjects};

/// The words of the text are searched only while there are fewer matches than this.
const ENOUGH: usize = 8;

#[derive(Default, Serialize)]
pub(crate) struct Answer {
    /// The entries of this very name.
    pub(crate) entries: Vec<Entry>,
    /// Or the subject of this name.
    pub(crate) subject: Option<Subject>,
    /// Other matches, the best first.
    pub(crate) related: Vec<Entry>,
}

impl Answer {
    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.subject.is_none() && self.related.is_empty()
    }
}

/// So that `startsWith`, `starts_with` and `starts-with` are one word.
fn plain(word: &str) -> String {
    let letters: String = word.to_lowercase().chars().filter(|c| !"-_ ".contains(*c)).collect();
    if letters.is_empty() { word.to_owned() } else { letters }
}

/// How an entry matches, from the best way to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    Keyword,
    /// But for its context, case or hyphens.
    Name,
    /// From the start of one of its words.
    PartOfName,
    NearMiss(usize),
    InsideWord,
    Text,
}

fn match_of(entry: &Entry, query: &str) -> Option<Match> {
    let wanted = plain(query);
    if entry.keywords.iter().any(|keyword| plain(keyword) == wanted) {
        return Some(Match::Keyword);
    }
    let length = wanted.chars().count();
    let of_name = |name: &&str| {
        let (whole, member) = (plain(name), plain(name.rsplit(':').next().unwrap_or(name)));
        let distance = || [&whole, &member].map(|it| strsim::osa_distance(it, &wanted));
        let starts = name.match_indices([':', '-', '_', '$']).map(|(at, _)| at + 1);
        if wanted == whole || wanted == member {
            Some(Match::Name)
        } else if starts.chain([0]).any(|at| plain(&name[at..]).starts_with(&wanted)) {
            Some(Match::PartOfName)
        } else {
            let nearest = distance().into_iter().min();
            let near = nearest.filter(|it| *it <= (length / 3).min(2)).map(Match::NearMiss);
            near.or((length > 2 && whole.contains(&wanted)).then_some(Match::InsideWord))
        }
    };
    entry.names.iter().filter_map(of_name).min().or_else(|| {
        let text = format!("{} {}", entry.summary, entry.keywords.join(" ")).to_lowercase();
        let starts_a_word = |word: &str| {
            text.match_indices(word).any(|(at, _)| !text[..at].ends_with(char::is_alphabetic))
        };
        query.to_lowercase().split_whitespace().all(starts_a_word).then_some(Match::Text)
    })
}

/// What the reference has for a name, a subject, or any words.
pub(crate) fn look_up(query: &str) -> Answer {
    // A name may have been copied along with its parenthesis.
    let query = query.trim().trim_matches(['(', ')']).trim();
    if query.is_empty() {
        return Answer::default();
    }
    let subjects = subjects();
    let exact = named(&subjects, query);
    let subject = subjects.iter().find(|it| it.name.eq_ignore_ascii_case(query));
    let subject = subject.filter(|_| exact.is_empty()).cloned();
    let is_shown = |entry: &Entry| {
        let mut shown = exact.iter().chain(subject.iter().flat_map(|it| &it.entries));
        shown.any(|it| it.signature == entry.signature)
    };
    let mut matches: Vec<_> = entries(&subjects)
        .filter(|entry| !is_shown(entry))
        .filter_map(|entry| Some((match_of(entry, query)?, entry)))
        .collect();
    matches.sort_by_key(|(how, _)| *how);
    let sure = matches.iter().filter(|(how, _)| *how <= Match::PartOfName).count();
    matches.retain(|(how, _)| match how {
        Match::Keyword | Match::Name => true,
        _ if !exact.is_empty() || subject.is_some() => false,
        Match::PartOfName => true,
        Match::NearMiss(_) => sure == 0,
        Match::InsideWord | Match::Text => sure < ENOUGH,
    });
    let related = matches.into_iter().map(|(_, entry)| entry.clone()).collect();
    Answer { entries: exact, subject, related }
}
