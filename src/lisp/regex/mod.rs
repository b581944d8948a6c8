//! Regular expressions, for every built-in that takes a `regex-option`.

mod dialect;
mod pcre;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use foldhash::HashMap;
use pcre2_sys::{PCRE2_AUTO_CALLOUT, PCRE2_ERROR_BADMAGIC, PCRE2_ERROR_MATCHLIMIT};

use super::value::{char_width, until_nul};
use super::{Args, Interp, Kind, Result, Sym, Value};
pub(crate) use dialect::Options;
use pcre::{Code, Groups, Subject};

const MAX_CACHED: usize = 256;
const MAX_CACHED_LENGTH: usize = 16 << 10;
/// Machine code repays its making once a pattern has been given about this many bytes.
const WORTH_ACCELERATING: usize = 2048;
/// What one search counts for, beside the length of its text.
const SEARCH_COST: usize = 64;
const MAX_STEPS: u32 = 10_000_000;
/// A search within both of these is too brief to need watching for a deadline.
const BRIEF_LENGTH: usize = 1024;
const BRIEF_STEPS: u32 = 1000;
/// Starts what `regex-comp` returns. The options and the pattern follow.
const COMPILED_MARK: &[u8] = b"ERCP";

/// One search, outside any script. `None` if the pattern is not valid, or takes too long.
pub(crate) fn is_match(pattern: &[u8], text: &[u8]) -> Option<bool> {
    let found = Code::compile(pattern, 0).ok()?.find(Subject::Bytes(text), 0, 0, 100 * BRIEF_STEPS);
    Some(found.ok()?.is_some())
}

/// A pattern, compiled on demand and accelerated once it is in real use.
struct Program {
    source: Vec<u8>,
    options: u32,
    code: Option<Code>,
    work: usize,
}

impl Program {
    fn new(source: Vec<u8>, options: u32) -> Self {
        Self { source, options, code: None, work: 0 }
    }

    #[cold]
    fn compile(&self) -> Result<Code> {
        Code::compile(&self.source, self.options)
            .map_err(|refusal| dialect::compile_error(&refusal))
    }

    /// The code, for a search of `length` bytes.
    #[inline(always)]
    fn code_for(&mut self, length: usize) -> Result<&mut Code> {
        let code = match self.code {
            Some(ref mut code) => code,
            None => {
                self.work = 0;
                self.code.insert(self.compile()?)
            }
        };
        if self.work < WORTH_ACCELERATING {
            self.work += length + SEARCH_COST;
            if self.work >= WORTH_ACCELERATING {
                code.accelerate();
            }
        }
        Ok(code)
    }
}

struct Programs {
    plain: Program,
    /// Slower, but looks at the interrupt flag after every item of the pattern.
    watched: Program,
}

#[derive(Default)]
struct Cache {
    by_source: HashMap<Box<[u8]>, Vec<(Options, Pattern)>>,
    count: usize,
}

/// A compiled regular expression.
#[derive(Clone)]
pub(crate) struct Pattern {
    programs: Rc<RefCell<Programs>>,
    options: Options,
    match_options: u32,
}

impl Interp {
    /// Compiles a pattern, or finds it among those compiled before.
    pub(crate) fn pattern(&mut self, source: &[u8], options: Options) -> Result<Pattern> {
        let (source, options) = if options.is_precompiled() {
            let parts = source.strip_prefix(COMPILED_MARK).and_then(<[u8]>::split_first_chunk);
            let (bits, source) = parts.ok_or_else(|| dialect::match_error(PCRE2_ERROR_BADMAGIC))?;
            (source, Options(u32::from_le_bytes(*bits)))
        } else {
            (source, options)
        };
        let cache = self.cache::<Cache>();
        let mut known = cache.by_source.get(source).into_iter().flatten();
        if let Some((_, pattern)) = known.find(|(known, _)| *known == options) {
            return Ok(pattern.clone());
        }
        let pattern = Pattern::compile(source, options)?;
        if cache.count >= MAX_CACHED {
            *cache = Cache::default();
        }
        if source.len() <= MAX_CACHED_LENGTH {
            cache.count += 1;
            cache.by_source.entry(source.into()).or_default().push((options, pattern.clone()));
        }
        Ok(pattern)
    }

    /// A string that stands for the pattern and its options wherever option 0x10000 is given.
    pub(crate) fn precompiled(&mut self, source: &[u8], options: Options) -> Result<Vec<u8>> {
        self.pattern(source, options)?;
        Ok([COMPILED_MARK, &options.0.to_le_bytes(), source].concat())
    }
}

impl Args<'_> {
    /// A `regex-option`: a number, or a string of letters.
    pub(crate) fn regex_options(&mut self) -> Result<Options> {
        match self.value()? {
            Value::Nil(_) => Err(Kind::MissingArgument.into()),
            options => Options::of(&options),
        }
    }
}

impl Pattern {
    fn compile(source: &[u8], options: Options) -> Result<Self> {
        let (source, bits) = (dialect::modernised(until_nul(source)), options.for_compiling());
        let watched = Program::new(source.clone(), bits | PCRE2_AUTO_CALLOUT);
        let mut plain = Program::new(source, bits);
        plain.code = Some(plain.compile()?);
        let programs = Rc::new(RefCell::new(Programs { plain, watched }));
        Ok(Self { programs, options, match_options: options.for_matching() })
    }

    pub(crate) fn is_utf8(&self) -> bool {
        self.options.is_utf8()
    }

    /// The first match at or after byte `start`.
    pub(crate) fn find<'a>(
        &self,
        lisp: &mut Interp,
        text: &'a [u8],
        start: usize,
    ) -> Result<Option<Match<'a>>> {
        self.search(lisp, Subject::Bytes(text), start)
    }

    /// All the matches in `text`, from left to right.
    pub(crate) fn matches<'a>(&'a self, text: &'a [u8]) -> Matches<'a> {
        let valid = self.is_utf8().then(|| str::from_utf8(text).ok()).flatten();
        Matches { pattern: self, rest: valid.map_or(Subject::Bytes(text), Subject::Text), start: 0 }
    }

    fn search<'a>(
        &self,
        lisp: &mut Interp,
        subject: Subject<'a>,
        start: usize,
    ) -> Result<Option<Match<'a>>> {
        let text = subject.bytes();
        let Some(length) = text.len().checked_sub(start) else { return Ok(None) };
        let Programs { plain, watched } = &mut *self.programs.borrow_mut();
        let run = |program: &mut Program, steps| -> Result<_> {
            let outcome = program.code_for(length)?.find(subject, start, self.match_options, steps);
            program.code.take_if(|code| code.is_bloated());
            Ok(outcome)
        };
        let outcome = match lisp.deadline {
            None => run(plain, MAX_STEPS)?,
            Some(_) if length > BRIEF_LENGTH => run(watched, MAX_STEPS)?,
            Some(_) => match run(plain, BRIEF_STEPS)? {
                Err(PCRE2_ERROR_MATCHLIMIT) => run(watched, MAX_STEPS)?,
                outcome => outcome,
            },
        };
        lisp.poll()?;
        Ok(outcome.map_err(dialect::match_error)?.map(|groups| Match { text, groups }))
    }
}

impl<'a> Subject<'a> {
    fn bytes(self) -> &'a [u8] {
        match self {
            Self::Bytes(bytes) => bytes,
            Self::Text(text) => text.as_bytes(),
        }
    }
}

pub(crate) struct Matches<'a> {
    pattern: &'a Pattern,
    rest: Subject<'a>,
    start: usize,
}

impl<'a> Matches<'a> {
    pub(crate) fn next(&mut self, lisp: &mut Interp) -> Result<Option<Match<'a>>> {
        let found = self.pattern.search(lisp, self.rest, self.start)?;
        if let Some(found) = &found {
            let Range { start, end } = found.range();
            let width = if self.pattern.is_utf8() { char_width(&found.text[end..]) } else { 1 };
            self.start = if start == end { end + width.max(1) } else { end };
        }
        Ok(found)
    }

    /// Forgets the text up to the end of the last match, so that `^` matches there.
    /// Later matches count from there too.
    pub(crate) fn restart(&mut self) {
        let start = std::mem::take(&mut self.start);
        self.rest = match self.rest {
            Subject::Text(text) if text.is_char_boundary(start) => Subject::Text(&text[start..]),
            other => Subject::Bytes(other.bytes().get(start..).unwrap_or_default()),
        };
    }
}

/// Where a pattern and its groups matched.
pub(crate) struct Match<'a> {
    text: &'a [u8],
    groups: Groups,
}

impl Match<'_> {
    pub(crate) fn range(&self) -> Range<usize> {
        self.groups[0].clone().unwrap_or_default()
    }

    /// The whole match, then each group up to the last one that took part.
    pub(crate) fn groups(&self) -> &[Option<Range<usize>>] {
        &self.groups
    }

    /// Sets `$0`, `$1` and so on. As in newLISP, those past the last group keep their values.
    pub(crate) fn publish(&self, lisp: &mut Interp) {
        for (number, group) in self.groups.iter().take(Sym::CAPTURES).enumerate() {
            let text = &self.text[group.clone().unwrap_or_default()];
            lisp.symbols.force(Sym::capture(number), Value::string(text)).discard();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Instant;

    use super::*;
    use crate::lisp::limits::reason;

    /// No one starting position exceeds the step limit here, but all together would take hours.
    #[test]
    fn a_slow_search_ends_when_time_is_up() {
        let mut lisp = Interp::new();
        let pattern = lisp.pattern(b"(?:a|b)*?[cd]", Options::default()).ok().unwrap();
        lisp.limit(Some(Instant::now()), None);
        lisp.attention.raise(reason::TIME);
        let error = pattern.find(&mut lisp, &vec![b'a'; 2 << 20], 0).err().unwrap();
        assert_eq!(lisp.report(error).ok().unwrap().kind, Kind::TimeLimit);
    }

    #[test]
    fn watched_searches_find_the_same() {
        let mut lisp = Interp::new();
        let pattern = lisp.pattern(b"(?:a|b)*?([cd])", Options::default()).ok().unwrap();
        lisp.limit(Some(Instant::now() + std::time::Duration::from_secs(3600)), None);
        for length in [3, BRIEF_LENGTH - 1, 4 * BRIEF_LENGTH] {
            let text = [&vec![b'a'; length][..], b"d"].concat();
            let found = pattern.find(&mut lisp, &text, 0).ok().flatten().unwrap();
            assert_eq!(found.groups(), [Some(0..length + 1), Some(length..length + 1)]);
        }
    }
}
