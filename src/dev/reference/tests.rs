//! The reference against the interpreter. `tests/suite/reference.rs` runs its examples.

use std::collections::BTreeSet;
use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::lisp::{Interp, Sym, Value, flag};
use crate::testing::seeded;
use crate::web::Worker;
use crate::web::library::{self, plugin};

/// What the framework and the modules use among themselves, as does any name that starts with `_`.
const PRIVATE_CONTEXTS: &str = "DF.Driver DF.Orm DF.Rows FOOP usr";
const PRIVATE_MEMBERS: &str = "\
    checked connect each-row failed last-failure Json:plain Http:header-lines Http:line \
    Http:parse-header Http:reasons Http:timestamp Dragonfly:viewname Route.Static:file \
    cookie-pairs form-pairs read-body CGI:attribute Request:form Request:url-translate \
    Response:header-lines Response:http-date Response:one-line Response:put-cookie \
    Response:same-name? MMap:flush MMap:map-file MMap:unmap sql3:col-names sql3:first-cells $x ? @ \
    sql3:padded sql3:table-in-sql MySQL:rows-of SMTP:transmit getopts:declare getopts:list-options \
    getopts:long getopts:option-named getopts:perform getopts:read-long getopts:read-short getopts:short";
/// Its functions have a page of their own.
const GUI: &str = "guiserver.lsp";

/// Every symbol: its name as code writes it, and whether it is public and means something.
fn symbols_of(lisp: &Interp) -> Vec<(String, bool)> {
    let symbols = &lisp.symbols;
    let name = |symbol| String::from_utf8_lossy(symbols.name(symbol)).into_owned();
    let is_in = |words: &str, word: &str| words.split(' ').any(|it| it == word);
    let contexts =
        symbols.unordered_members(Sym::MAIN).filter(|it| symbols.has(*it, flag::CONTEXT));
    let mut all = Vec::new();
    for context in contexts.chain([Sym::MAIN]) {
        for symbol in symbols.unordered_members(context) {
            let (holder, member) = (name(context), name(symbol));
            let whole =
                if context == Sym::MAIN { name(symbol) } else { format!("{holder}:{member}") };
            let is_private = is_in(PRIVATE_CONTEXTS, &holder)
                || is_in(PRIVATE_MEMBERS, &member)
                || is_in(PRIVATE_MEMBERS, &whole)
                || member.starts_with(['_', '!']) && context != Sym::MAIN
                || is_in("@instance-counter @pending", &member);
            let is_meant = match symbols.value(symbol) {
                Value::Nil(_) => symbols.has(symbol, flag::GLOBAL),
                Value::Context(_) if symbols.has(symbol, flag::CONTEXT) => false,
                _ => true,
            };
            all.push((whole, is_meant && !is_private));
        }
    }
    all
}

/// The symbols of a site of each edition with all plugins, and of a script with each module.
fn all_symbols() -> Vec<(String, bool)> {
    let (folder, mut all) = (tempfile::tempdir().unwrap(), Vec::new());
    let loader = crate::cli::loader(folder.path());
    for edition in [1, 2] {
        let config = format!("(set 'DF:EDITION {edition})");
        std::fs::write(folder.path().join("config.lsp"), config).unwrap();
        let with_all = |lisp: &mut Interp| {
            for name in plugin::all_names(lisp, &folder.path().join("plugins-inactive")) {
                lisp.eval_text(format!("(DF:activate-plugin {name:?})").as_bytes(), Sym::MAIN)?;
            }
            library::globals(lisp, crate::dev::testing::GLOBALS);
            all.extend(symbols_of(lisp));
            Ok(Value::NIL)
        };
        Worker::new(Arc::new(loader.boot().unwrap())).run_apart(with_all).unwrap();
    }
    for module in (loader.interpreter)().module_names().filter(|name| *name != GUI) {
        let mut lisp = (loader.interpreter)();
        // Some give way to newLISP's own files.
        lisp.host.variables.push(("NEWLISPDIR".into(), folder.path().to_str().unwrap().into()));
        let loaded = lisp.eval_text(format!("(module {module:?})").as_bytes(), Sym::MAIN);
        assert!(loaded.is_ok(), "{module} does not load");
        all.extend(symbols_of(&lisp));
    }
    all
}

#[test]
fn every_public_name_has_an_entry_and_every_entry_names_something() {
    let (subjects, mut missing) = (subjects(), BTreeSet::new());
    let mut unused: BTreeSet<_> = entries(&subjects).flat_map(|it| &it.names).copied().collect();
    let all: BTreeSet<_> = all_symbols().into_iter().collect();
    assert!(all.iter().filter(|(_, is_public)| *is_public).count() > 700);
    for (name, is_public) in &all {
        let found = named(&subjects, name);
        missing.extend((*is_public && found.is_empty()).then_some(name));
        let member = name.rsplit(':').next();
        for own in found.iter().flat_map(|entry| &entry.names) {
            if own.rsplit(':').next() == member {
                unused.remove(own);
            }
        }
    }
    assert!(missing.is_empty() && unused.is_empty(), "no entry: {missing:?}\nnothing: {unused:?}");
}

#[test]
fn every_entry_is_whole_and_its_example_uses_each_function() {
    let (subjects, mut faults) = (subjects(), Vec::new());
    for entry in entries(&subjects) {
        let is_function = |name: &&&str| entry.signature.contains(&format!("({name}"));
        let is_used = |name: &&str| entry.example.contains(name.rsplit(':').next().unwrap());
        let is_whole = entry.summary.ends_with('.')
            && entry.summary.matches('`').count() % 2 == 0
            && entry.names.iter().any(is_used)
            && entry.names.iter().filter(is_function).all(is_used);
        faults.extend((!is_whole).then_some(entry.names[0]));
    }
    for subject in &subjects {
        let is_reachable = look_up(subject.name).subject.is_some();
        faults.extend((!is_reachable || subject.summary.is_empty()).then_some(subject.name));
    }
    assert!(faults.is_empty(), "{faults:?}");
}

#[test]
fn a_name_is_found_as_code_writes_it() {
    for (written, name) in [
        ("append", Some("append")),
        ("MAIN:append", Some("append")),
        (":", Some(":")),
        ("Sql:rows", Some("Sql:rows")),
        ("display-view", Some("DF:display-view")),
        ("Dragonfly:display-view", Some("DF:display-view")),
        ("title", Some("Html:title")),
        ("die", Some("DF:die")),
        ("db:rows-for-query", Some("db:rows-for-query")),
        ("shop:rows-for-query", Some("db:rows-for-query")),
        ("Sqlite3#1:rows-for-query", Some("db:rows-for-query")),
        ("query:next-row", Some("statement:next-row")),
        ("rows", None),
        ("Shop:open", None),
        ("crypto:open", None),
        ("", None),
    ] {
        assert_eq!(find(written).map(|entry| entry.names[0]), name, "{written}");
    }
    assert!(find("Response:redirect").unwrap().signature.contains("[status]"));
}

#[test]
fn the_search_knows_other_languages_parts_of_names_slips_and_the_text() {
    for (query, first) in [
        ("split", "parse"),
        ("forEach", "dolist"),
        ("strlen", "length"),
        ("JSON.stringify", "Json:write"),
        ("startsWith", "starts-with"),
        ("redirect", "Response:redirect"),
        ("upser", "Sql:upsert"),
        ("apend", "append"),
        ("orr", "or"),
        ("Respones:redirect", "Response:redirect"),
        ("argon2", "Password:hash"),
        ("greatest divisor", "gcd"),
    ] {
        let answer = look_up(query);
        assert!(answer.entries.is_empty(), "{query}");
        assert_eq!(answer.related.first().map(|entry| entry.names[0]), Some(first), "{query}");
    }
    let count = look_up("(count");
    assert_eq!((count.entries[0].names[0], count.related[0].names[0]), ("count", "length"));
    assert!(look_up("zzzzqq").is_empty() && look_up(" ").is_empty());
}

#[test]
fn a_line_that_is_out_of_place_is_named() {
    for (source, line) in [
        ("@ (a)", "@ (a)"),
        ("# novel: a", "# novel: a"),
        ("# language: a\n@ ()", "@ ()"),
        ("# language: a\nAlso: b", "Also: b"),
        ("# language: a\n@ (a)\nOne.\n    (a)\nTwo.", "Two."),
    ] {
        assert_eq!(parse::subjects(source).err(), Some(line));
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn entries_are_read_as_they_were_written(
        written in prop::collection::vec(("[a-z?:-]{1,9}", "[a-z][a-z` é.]{0,150}", "\\PC{1,20}"), 0..5),
    ) {
        let entry = |(name, summary, example): &_| format!("@ ({name} x)\n{summary}\n    {example}\n\n");
        let source = format!("# modules: a\nAbout.\n{}", written.iter().map(entry).collect::<String>());
        let subject = parse::subjects(source.leak()).unwrap().remove(0);
        let parts = |it: &Entry| (it.names.concat(), it.summary.clone(), it.example.clone());
        prop_assert_eq!(subject.entries.iter().map(parts).collect::<Vec<_>>(), written);
        let answer = Answer { subject: Some(subject), ..Answer::default() };
        prop_assert!(text::answer(&answer, &str::to_owned).starts_with("About."));
    }

    #[test]
    fn any_text_gives_named_entries_or_one_of_its_lines(
        source in "(# language: a\n)?((@ |@ \\(|Also: |    |# |)[a-z() é]{0,6}\n){0,8}",
    ) {
        let source: &str = source.leak();
        match parse::subjects(source) {
            Ok(read) => prop_assert!(entries(&read).all(|entry| !entry.names.is_empty())),
            Err(line) => prop_assert!(source.lines().any(|it| it == line)),
        }
    }

    #[test]
    fn any_query_is_answered(query in "[a-z:#( _é-]{0,6}|\\PC{0,6}") {
        let answer = look_up(&query);
        prop_assert_eq!(text::answer(&answer, &str::to_owned).is_empty(), answer.is_empty());
    }
}
