//! The small languages: source text, templates, and the formats of `format`, `pack` and `unpack`.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::any_bytes::{self, answers, syntax};
use super::{call, outcome};
use crate::lisp::reader::{Position, Reader};
use crate::lisp::{Interp, Script, Source, Sym, Value};

/// Arbitrary bytes, rich in the given words, which are separated by `|`.
fn soup(words: &'static str) -> impl Strategy<Value = Vec<u8>> {
    let word =
        select(words.split('|').collect::<Vec<_>>()).prop_map(|word| word.as_bytes().to_vec());
    let piece = prop_oneof![5 => word, 1 => vec(any::<u8>(), 1)];
    vec(piece, 0..30).prop_map(|pieces| pieces.concat())
}

const SOURCE: &str = "(|)|(|)|'|\"|\\|{|}|[|]|[text]|[/text]|:|,|;|#|\n|\r| | |a|A|fn|lambda-macro|nil|MAIN|\
    0|9|0x|0b|.|e|-|L|99999999999999999999|\\u00e9|\\x4|\\25|é|<%|<%=|<%==|%>";

#[derive(Clone, Debug)]
enum Datum {
    Int(i64),
    Big(i128),
    /// In eighths, which print exactly.
    Float(i32),
    Text(Vec<u8>),
    Name(String),
    Quote(Box<Datum>),
    List(Vec<Datum>),
    Lambda(Vec<Datum>),
}

impl Datum {
    fn any() -> impl Strategy<Value = Self> {
        let atom = prop_oneof![
            any::<i64>().prop_map(Self::Int),
            any::<i128>().prop_map(Self::Big),
            any::<i32>().prop_map(Self::Float),
            soup(SOURCE).prop_map(Self::Text),
            soup(SOURCE).prop_map(|text| Self::Text(text.repeat(100))),
            "[g-kA-Zé*<=][a-z0-9?!.+-]{0,5}|nil|true".prop_map(Self::Name),
        ];
        atom.prop_recursive(5, 40, 6, |inner| {
            prop_oneof![
                inner.clone().prop_map(|datum| Self::Quote(datum.into())),
                vec(inner.clone(), 0..6).prop_map(Self::List),
                vec(inner, 0..4).prop_map(Self::Lambda),
            ]
        })
    }

    fn value(&self, lisp: &mut Interp) -> Value {
        match self {
            Self::Int(int) => (*int).into(),
            Self::Big(big) => num_bigint::BigInt::from(*big).into(),
            Self::Float(eighths) => (f64::from(*eighths) / 8.0).into(),
            Self::Text(text) => Value::string(&text[..]),
            Self::Name(name) => Value::named(lisp.symbols.intern(Sym::MAIN, name.as_bytes())),
            Self::Quote(datum) => datum.value(lisp).quoted(),
            Self::List(items) => Value::list(items.iter().map(|item| item.value(lisp))),
            Self::Lambda(items) => Value::Lambda(items.iter().map(|it| it.value(lisp)).collect()),
        }
    }
}

fn survives(name: &str, format: &[u8], data: &[Datum]) {
    answers(name, format, |lisp| data.iter().map(|datum| datum.value(lisp)).collect());
}

const FIELDS: &str = "b|c|d|u|ld|lu|Ld|Lu|f|lf|l|L|s|n|<|>| |0|3|99999999999";

/// An integer field, and a number that fits it.
fn filled_field() -> impl Strategy<Value = (&'static str, i64)> {
    prop_oneof![
        any::<u8>().prop_map(|it| ("b", it.into())),
        any::<i8>().prop_map(|it| ("c", it.into())),
        any::<u16>().prop_map(|it| (">u", it.into())),
        any::<i16>().prop_map(|it| ("n2 d", it.into())),
        any::<u32>().prop_map(|it| ("lu", it.into())),
        any::<i32>().prop_map(|it| ("<ld", it.into())),
        any::<i64>().prop_map(|it| ("Ld", it)),
    ]
}

proptest! {
    #![proptest_config(crate::testing::seeded(128))]

    #[test]
    fn fuzz_reader(text in soup(SOURCE)) {
        any_bytes::reader(&text);
    }

    #[test]
    fn fuzz_reader_reads_back_what_prints(datum in Datum::any()) {
        let lisp = &mut Interp::new();
        let value = datum.value(lisp);
        for write in [Interp::write_source, Interp::write_result] {
            let mut text = Vec::new();
            write(lisp, &mut text, &value);
            let read = Reader::new(&Source::string(&text), None, Position::default()).read(lisp);
            let is_same = read.ok().flatten().is_some_and(|read| lisp.equal(&read, &value));
            prop_assert!(is_same, "{}", String::from_utf8_lossy(&text));
        }
    }

    #[test]
    fn fuzz_template_reader(text in soup(SOURCE)) {
        any_bytes::template(&text);
    }

    #[test]
    fn fuzz_template_text_comes_out_byte_for_byte(
        parts in vec((soup("a|\n|\r\n|\"|\\|{|[/text]|%>|<|;|(|é"), select(vec![
            ("<% %>", ""),
            ("<%= 1 %>", "1"),
            ("<%== {%>} %>", "%>"),
            ("<% ; note %>", ""),
            ("<% (when true %>x<% ) %>", "x"),
        ])), 0..5),
    ) {
        let (mut page, mut expected) = (Vec::new(), Vec::new());
        for (mut text, (island, printed)) in parts {
            // The language's own `print` stops at a NUL.
            text.retain(|byte| *byte != 0);
            while let Some(tag) = memchr::memmem::find(&text, b"<%") {
                text.remove(tag);
            }
            page.extend([&text, island.as_bytes()].concat());
            expected.extend([&text, printed.as_bytes()].concat());
        }
        let lisp = &mut Interp::new();
        lisp.host.output = Some(Vec::new());
        let script = Script::new(Source::string(&page), Some(syntax()));
        prop_assert!(script.run(lisp, Sym::MAIN).is_ok());
        prop_assert_eq!(lisp.host.output.take(), Some(expected));
    }

    #[test]
    fn fuzz_format(
        format in soup("%|%|%|-|+|0|5|.|99999999999|'|#|l|ll|I64|d|u|x|X|o|c|s|f|e|g|G| "),
        data in vec(Datum::any(), 0..4),
    ) {
        survives("format", &format, &data);
    }

    #[test]
    fn fuzz_format_pads_integers(int: i64, width in 1..30_usize) {
        let lisp = &mut Interp::new();
        let format = format!("%{width}lld|%-{width}lld|%0{width}lld");
        let text = call(lisp, "format", &[format.into(), int.into(), int.into(), int.into()]);
        let expected = format!("\"{int:width$}|{int:<width$}|{int:0width$}\"");
        prop_assert_eq!(outcome(lisp, text).ok(), Some(expected));
    }

    #[test]
    fn fuzz_pack(format in soup(FIELDS), data in vec(Datum::any(), 0..6)) {
        survives("pack", &format, &data);
    }

    #[test]
    fn fuzz_unpack(format in soup(FIELDS), bytes in vec(any::<u8>(), 0..40)) {
        survives("unpack", &format, &[Datum::Text(bytes)]);
    }

    #[test]
    fn fuzz_unpack_undoes_pack(fields in vec(filled_field(), 0..8)) {
        let lisp = &mut Interp::new();
        let (format, numbers): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let format = Value::from(format.join(" "));
        let numbers = Value::list(numbers.into_iter().map(Value::from));
        let unpacked = call(lisp, "pack", &[format.clone(), numbers.clone()])
            .and_then(|packed| call(lisp, "unpack", &[format, packed]));
        prop_assert!(unpacked.is_ok_and(|unpacked| lisp.equal(&unpacked, &numbers)));
    }
}
