//! Every built-in that stays inside the interpreter, on arbitrary operands.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::TestRunner;

use super::{BRIEF, MEMORY, outcome};
use crate::lisp::{Interp, List, Sym, Value};

#[derive(Clone, Debug)]
enum Operand {
    /// One of the values in `operands.lsp`.
    Listed(Index),
    Int(i64),
    Float(f64),
    Text(Vec<u8>),
    List(Vec<Operand>),
}

impl Operand {
    fn any() -> impl Strategy<Value = Self> {
        let atom = prop_oneof![
            12 => any::<Index>().prop_map(Self::Listed),
            1 => any::<i64>().prop_map(Self::Int),
            2 => (-4..5_i64).prop_map(Self::Int),
            1 => any::<f64>().prop_map(Self::Float),
            1 => vec(any::<u8>(), 0..12).prop_map(Self::Text),
        ]
        .boxed();
        prop_oneof![8 => atom.clone(), 1 => vec(atom, 0..4).prop_map(Self::List)]
    }

    fn value(&self, listed: &List) -> Value {
        match self {
            Self::Listed(index) => index.get(listed).clone(),
            Self::Int(int) => (*int).into(),
            Self::Float(float) => (*float).into(),
            Self::Text(text) => Value::string(&text[..]),
            Self::List(items) => Value::list(items.iter().map(|item| item.value(listed))),
        }
    }
}

/// How an operand is written in the call.
#[derive(Clone, Copy, Debug)]
enum Written {
    Bare,
    Quoted,
    InVariable,
}

#[test]
fn no_operands_break_a_builtin() {
    let mut lisp = Interp::new();
    lisp.host.shared = true;
    let listed = lisp.eval_bundled(include_str!("operands.lsp")).ok().unwrap();
    let listed = listed.as_list().unwrap();
    let mut names = lisp.symbols.members(Sym::MAIN);
    names.retain(|name| matches!(lisp.symbols.value(*name), Value::Builtin(it) if !it.outside));
    assert!(names.len() > 250);
    lisp.checkpoint();

    let lisp = std::cell::RefCell::new(lisp);
    let written = prop_oneof![
        1 => Just(Written::Bare),
        2 => Just(Written::Quoted),
        2 => Just(Written::InVariable)
    ];
    let calls = vec((Operand::any(), written), 0..6);
    for (seed, name) in names.into_iter().enumerate() {
        let mut config = crate::testing::seeded(10);
        if let proptest::test_runner::RngSeed::Fixed(fixed) = &mut config.rng_seed {
            *fixed = fixed.wrapping_mul(1000).wrapping_add(seed as u64);
        }
        let result = TestRunner::new(config).run(&calls, |operands| {
            let lisp = &mut *lisp.borrow_mut();
            lisp.reset();
            lisp.host.output = Some(Vec::new());
            let mut call = vec![Value::Symbol(name)];
            for (position, (operand, written)) in operands.iter().enumerate() {
                let value = operand.value(listed);
                call.push(match written {
                    Written::Bare => value,
                    Written::Quoted => value.quoted(),
                    Written::InVariable => {
                        let variable = format!("operand-{position}");
                        let variable = lisp.symbols.intern(Sym::MAIN, variable.as_bytes());
                        lisp.symbols.force(variable, value);
                        Value::Symbol(variable)
                    }
                });
            }
            lisp.limit(Some(std::time::Instant::now() + BRIEF), Some(MEMORY));
            lisp.sealed(|lisp| {
                let result = lisp.eval(&call.into());
                drop(outcome(lisp, result));
            });
            prop_assert_eq!((lisp.calls.len(), lisp.symbols.binding_depth()), (0, 0));
            Ok(())
        });
        let name = String::from_utf8_lossy(lisp.borrow().symbols.name(name)).into_owned();
        result.unwrap_or_else(|failure| panic!("{name}: {failure}"));
    }
}
