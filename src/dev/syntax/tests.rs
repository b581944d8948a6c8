use super::outline::Outline;
use super::{balance, islands, parse};
use crate::lisp::line_at;
use crate::lisp::reader::Tags;

#[test]
fn any_text_is_outlined_and_every_place_lies_within_it() {
    let pieces = [
        "(",
        ")",
        "'",
        "\n",
        "  ",
        "\t",
        "a",
        "a:",
        ":",
        "\"",
        "{",
        "}",
        "<%",
        "<%=",
        "%>",
        "(let (",
        "(define (",
        "(cond ",
        "(case ",
        "(set '",
        "(context ",
        "</p>",
        "é",
        ";",
        "1",
        "(dolist (",
    ];
    let mut chance = fastrand::Rng::with_seed(17);
    for _ in 0..5000 {
        let text: String =
            (0..chance.usize(..30)).map(|_| pieces[chance.usize(..pieces.len())]).collect();
        let tags = chance.bool().then(|| Tags { is_tidy: chance.bool(), ..Tags::default() });
        let (bytes, tags) = (text.as_bytes(), tags.as_ref());
        let forms = parse(bytes, tags);
        let outline = Outline::of(&forms, "MAIN");
        assert!(outline.calls.iter().all(|call| bytes[call.start] == b'('), "{text}");
        assert!(
            outline
                .bindings
                .iter()
                .all(|it| text[it.start..]
                    .starts_with(it.name.prefix.as_ref().unwrap_or(&it.name.base))),
            "{text}"
        );
        let places = [
            balance::missing_parenthesis(bytes, tags, 0).map(|(end, _)| end),
            balance::runaway_string(bytes, tags),
            tags.and_then(|tags| islands::left_open(bytes, tags)).map(|(start, _)| start),
        ];
        assert!(places.into_iter().flatten().all(|place| place <= text.len()), "{text}");
        balance::early_end(bytes, tags, text.len());
    }
}

#[test]
fn deep_nesting_is_left_alone() {
    assert!(parse("(".repeat(100_000).as_bytes(), None).is_empty());
}

#[test]
fn the_line_of_a_parenthesis_that_was_taken_out_is_mostly_found() {
    let text = include_str!("../../plugins/db/database_orm.lsp");
    let (mut tried, mut found) = (0, 0);
    for (at, _) in text
        .match_indices(")\n")
        .filter(|(at, _)| !text[..*at].rsplit('\n').next().unwrap().contains(';'))
    {
        let broken = [&text[..at], &text[at + 1..]].concat();
        let form = text[..at].rfind("\n(").unwrap() + 1;
        let guess = balance::missing_parenthesis(broken.as_bytes(), None, form);
        tried += 1;
        found += usize::from(guess.is_some_and(|(end, _)| {
            line_at(broken.as_bytes(), end) == line_at(text.as_bytes(), at)
        }));
    }
    assert!(tried > 100 && found * 10 >= tried * 9, "{found} of {tried}");
}
