//! Apache's configuration syntax: directives, and sections that hold more of them.

const MAX_DEPTH: usize = 32;

pub(super) struct Directive {
    pub(super) line: usize,
    /// As written. A section's starts with `<`.
    pub(super) name: String,
    pub(super) arguments: Vec<String>,
    pub(super) children: Vec<Directive>,
}

impl Directive {
    pub(super) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(super) fn says(&self, words: &str) -> bool {
        self.arguments.join(" ").eq_ignore_ascii_case(words)
    }
}

fn words(mut line: &str) -> Vec<String> {
    let mut words = Vec::new();
    while let Some(first) = line.chars().next() {
        let quote = Some(first).filter(|first| matches!(first, '"' | '\''));
        let (mut word, mut rest) = (String::new(), line[usize::from(quote.is_some())..].chars());
        while let Some(next) = rest.next() {
            match (next, quote) {
                ('\\', Some(quote)) if rest.as_str().starts_with(quote) => word.extend(rest.next()),
                ('\\', None) if rest.as_str().starts_with(' ') => {
                    word.extend([next].into_iter().chain(rest.next()))
                }
                (_, Some(quote)) if next == quote => break,
                (_, None) if next.is_whitespace() => break,
                _ => word.push(next),
            }
        }
        words.push(word);
        line = rest.as_str().trim_start();
    }
    words
}

/// The directives of a file, or the line at which its sections go wrong.
pub(super) fn parse(text: &str) -> Result<Vec<Directive>, usize> {
    let (mut open, mut current) = (Vec::<(Directive, Vec<Directive>)>::new(), Vec::new());
    let mut lines = (1..).zip(text.trim_start_matches('\u{FEFF}').lines());
    while let Some((line, first)) = lines.next() {
        let mut whole = first.to_owned();
        while whole.ends_with('\\') {
            whole.pop();
            whole.extend(lines.next().map(|(_, more)| more));
        }
        let text = whole.trim();
        let is_tag = text.starts_with('<');
        let mut arguments =
            words(if is_tag { &text[..text.rfind('>').ok_or(line)?] } else { text });
        if arguments.is_empty() || text.starts_with('#') {
            continue;
        }
        let directive =
            Directive { line, name: arguments.remove(0), arguments, children: Vec::new() };
        if let Some(name) = directive.name.strip_prefix("</") {
            let (section, outer) =
                open.pop().filter(|it| it.0.is(&format!("<{name}"))).ok_or(line)?;
            let children = std::mem::replace(&mut current, outer);
            current.push(Directive { children, ..section });
        } else if !is_tag {
            current.push(directive);
        } else if open.len() < MAX_DEPTH {
            open.push((directive, std::mem::take(&mut current)));
        } else {
            return Err(line);
        }
    }
    open.pop().map_or(Ok(current), |(section, _)| Err(section.line))
}
