//! No built-in takes much more than the request's memory before it is stopped.

use std::time::{Duration, Instant};

use crate::lisp::{Interp, Sym, Value, memory};

const BUDGET: usize = 256 << 10;
/// With the operands, which are made beforehand, that is the factor of 5 in docs/limits.md.
const OVERSHOOT: usize = 4;

/// Values that cost little, yet stand for much: a long text, held many times over.
const OPERANDS: &str = r#"
(set 'quotes (dup "\"\001" 100000) 'letters (dup "a" 200000))
(set 'many (dup quotes 200 true))
(list quotes letters many (dup (list letters quotes) 200 true) (dup (list 1 2 3 4) 4000 true) "a" 1)"#;

/// Those that reach outside the interpreter, but only as far as the response and the log.
const ALSO: [&str; 8] = [
    "sys-print",
    "sys-println",
    "write",
    "write-line",
    "log-info",
    "log-func",
    "redirect",
    "silent",
];

fn builtins(lisp: &Interp) -> Vec<Sym> {
    let all = lisp.symbols.all_values().filter(|(_, value)| matches!(value, Value::Builtin(_)));
    all.map(|(symbol, _)| symbol).collect()
}

#[test]
fn no_builtin_overshoots_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let config = "(DF:activate-plugin {db} {artfulcode}) (module {crypto.lsp}) (module {zlib.lsp})";
    std::fs::write(folder.path().join("config.lsp"), config).unwrap();
    let mut lisp = Interp::from_image(&crate::cli::loader(folder.path()).boot().unwrap().image);
    let operands = lisp.eval_bundled(OPERANDS).ok().unwrap();
    let operands = operands.as_list().unwrap();
    lisp.checkpoint();
    let singles = operands.iter().map(|it| vec![it.clone()]);
    let pairs = operands
        .iter()
        .flat_map(|one| operands.iter().map(|other| vec![one.clone(), other.clone()]));
    let repeated = operands.iter().flat_map(|first| {
        operands[..4].iter().flat_map(|rest| {
            [2, 200].map(|count| [vec![first.clone()], vec![rest.clone(); count]].concat())
        })
    });
    let calls: Vec<Vec<Value>> = singles.chain(pairs).chain(repeated).collect();
    let (names, mut faults) = (builtins(&lisp), Vec::new());
    assert!(names.len() > 400);
    for name in names {
        let written = String::from_utf8_lossy(&lisp.plain(&Value::Symbol(name))).into_owned();
        let may_reach_out = ALSO.iter().any(|it| it.as_bytes() == lisp.symbols.name(name));
        let peaks = calls.iter().enumerate().map(|(number, operands)| {
            lisp.host.output = Some(Vec::new());
            lisp.limit(Some(Instant::now() + Duration::from_millis(50)), Some(BUDGET));
            let call = |lisp: &mut Interp| drop(lisp.call_named(name, operands));
            let peak = memory::peak_during(|| {
                if may_reach_out {
                    call(&mut lisp)
                } else {
                    lisp.sealed(call);
                }
            });
            lisp.reset();
            (peak, number)
        });
        if let Some((peak, number)) = peaks.into_iter().find(|(peak, _)| *peak > OVERSHOOT * BUDGET)
        {
            let kinds = calls[number]
                .iter()
                .take(3)
                .map(|it| operands.iter().position(|known| lisp.equal(known, it)));
            let (kinds, count) = (kinds.flatten().collect::<Vec<_>>(), calls[number].len());
            faults.push(format!(
                "{written} took {}% of the budget on {count} operands, from {kinds:?}",
                100 * peak / BUDGET
            ));
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
