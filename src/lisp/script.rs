//! Running source text: read a form, evaluate it, and only then read the next.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashSet;

use super::eval::{Expression, Flow, OrRaise};
use super::reader::{self, Position, Reader, Step, Template};
use super::{Event, Interp, Result, Source, Span, Sym, Value};

/// How many ways of binding one form's names are kept.
const MAX_READINGS: usize = 4;

/// A file or template that keeps its compiled forms from one run to the next.
pub(crate) struct Script {
    pub(crate) source: Arc<Source>,
    pub(super) template: Option<Template>,
    /// For each top-level form, the ways in which it has been read.
    forms: RefCell<Vec<Vec<Rc<Reading>>>>,
}

/// One form, as it reads in one context while its `steps` hold.
struct Reading {
    context: Sym,
    steps: Box<[Step]>,
    /// `None` at the end of the source.
    expression: Option<Expression>,
    span: Span,
    end: Position,
}

impl Script {
    pub(crate) fn new(source: Arc<Source>, template: Option<Template>) -> Self {
        Self { source, template, forms: RefCell::default() }
    }

    /// Evaluates every form, starting in `context`, and gives the last result.
    pub(crate) fn run(&self, lisp: &mut Interp, context: Sym) -> Result<Value> {
        let keep = lisp.symbols.has_checkpoint() && lisp.inspector().is_none();
        self.run_from(lisp, context, Position::default(), keep)
    }

    /// Like [`Self::run`] from `offset` on, but keeps nothing: for text that will not be seen again.
    pub(crate) fn run_once(&self, lisp: &mut Interp, context: Sym, offset: usize) -> Result<Value> {
        self.run_from(lisp, context, Position::at(offset.min(self.source.text.len())), false)
    }

    fn run_from(
        &self,
        lisp: &mut Interp,
        context: Sym,
        start: Position,
        keep: bool,
    ) -> Result<Value> {
        let flow =
            lisp.in_context(context, |lisp| lisp.descend(|lisp| self.forms(lisp, start, keep)));
        lisp.settle(flow)
    }

    fn forms(&self, lisp: &mut Interp, mut position: Position, keep: bool) -> Flow {
        let mut last = Value::NIL;
        for index in 0.. {
            let index = (keep && lisp.handler(Event::Reader).is_none()).then_some(index);
            let known = index.map_or(Ok(None), |index| self.known(lisp, index));
            let reading = match known.or_raise(lisp)? {
                Some(reading) => reading,
                None => self.read(lisp, position, index).or_raise(lisp)?,
            };
            let Some(expression) = &reading.expression else { break };
            last.discard();
            let flow = expression.node.eval(lisp);
            expression.restore_literals();
            last =
                lisp.settle(flow).map_err(|error| error.at(Some(&reading.span))).or_raise(lisp)?;
            position = reading.end;
        }
        Ok(last)
    }

    fn known(&self, lisp: &mut Interp, index: usize) -> Result<Option<Rc<Reading>>> {
        // Replaying may load a library, so nothing stays borrowed.
        let nth = |at: usize| self.forms.borrow().get(index)?.get(at).cloned();
        for reading in (0..MAX_READINGS).map_while(nth) {
            if reading.context == lisp.context && reader::replay(&reading.steps, lisp)? {
                return Ok(Some(reading));
            }
        }
        Ok(None)
    }

    /// Reads and compiles the form at `position`, and keeps it as form number `index`.
    fn read(
        &self,
        lisp: &mut Interp,
        position: Position,
        index: Option<usize>,
    ) -> Result<Rc<Reading>> {
        let context = lisp.context;
        let mut steps = Vec::new();
        let mut reader = Reader::new(&self.source, self.template.as_ref(), position);
        let mut form = reader.read_noting(lisp, index.map(|_| &mut steps))?;
        if let (Some(handler), Some(read)) = (lisp.handler(Event::Reader), &mut form) {
            *read = lisp.call_named(handler, std::slice::from_ref(read))?;
        }
        if let Some((inspect, form)) = lisp.inspector().zip(form.as_ref())
            && self.source.name.is_some()
        {
            let has_run_code = reader.has_expanded || lisp.handler(Event::Reader).is_some();
            inspect(lisp, Some(form).filter(|_| !has_run_code));
        }
        let mut seen = HashSet::default();
        steps.retain(|step| seen.insert(*step));
        let expression = form.map(|form| Expression::new(&form, lisp));
        let (span, end) = (reader.last_span(), reader.position());
        let reading = Rc::new(Reading { context, steps: steps.into(), expression, span, end });
        if let Some(index) = index.filter(|_| !reader.has_expanded) {
            lisp.symbols.pin(context);
            let mut forms = self.forms.borrow_mut();
            if forms.len() <= index {
                forms.resize_with(index + 1, Vec::new);
            }
            forms[index].truncate(MAX_READINGS - 1);
            forms[index].insert(0, Rc::clone(&reading));
        }
        Ok(reading)
    }
}

/// Gets a form before it is compiled, or `None` for one whose very reading has run code.
type Inspect = fn(&mut Interp, Option<&Value>);

#[derive(Default)]
struct Inspector(Option<Inspect>);

impl Interp {
    /// Shows `inspect` each top-level form of the files that are loaded while [`Self::sealed`].
    pub(crate) fn inspect_forms(&mut self, inspect: Inspect) {
        self.resource::<Inspector>().0 = Some(inspect);
    }

    fn inspector(&mut self) -> Option<Inspect> {
        if self.sealed { self.resource::<Inspector>().0 } else { None }
    }

    /// Evaluates a string of Lisp in `context`.
    pub(crate) fn eval_text(&mut self, text: &[u8], context: Sym) -> Result<Value> {
        Script::new(Source::string(text), None).run_once(self, context, 0)
    }

    /// Evaluates Lisp that is part of the binary. It has no file name, so that an error in it is
    /// placed at the user's call.
    pub(crate) fn eval_bundled(&mut self, text: &str) -> Result<Value> {
        self.eval_text(text.as_bytes(), Sym::MAIN)
    }
}
