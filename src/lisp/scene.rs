//! What a failure gathers on its way up, beyond newLISP's message, so that it can be explained.

use super::error::{Detail, Failure};
use super::reader::{Lexer, Position, Token};
use super::{Error, Interp, Kind, List, Report, Span, Sym, Value};

const MAX_FRAMES: usize = 40;

/// The values themselves, while the failure unwinds.
#[derive(Default)]
pub(super) struct Evidence {
    /// The value of the operand that is blamed.
    given: Option<Value>,
    /// That operand as it is written, where the message has its value.
    written: Option<Value>,
    /// The head of the call that failed, and its value.
    callee: Option<(Value, Value)>,
    /// The calls in files that it has come up through, innermost first.
    /// One that no code spells out has its function's name, or nil.
    calls: Vec<(Option<Value>, Span, Arguments)>,
    /// Those of the function that it has just left, until it reaches the call.
    arguments: Arguments,
}

type Arguments = Vec<(Sym, Value)>;

/// The evidence as text, which outlives the interpreter.
#[derive(Clone, Default)]
pub(crate) struct Scene {
    /// The context that was current.
    pub(crate) context: Sym,
    pub(crate) operand: Option<Sighting>,
    pub(crate) callee: Option<Sighting>,
    pub(crate) stack: Vec<Frame>,
    /// The function that was called wrongly, as the code names it, once [`Interp::explain`] has looked.
    pub(crate) function: Option<String>,
    /// Values that no page may show. Only dev mode looks for them.
    pub(crate) secrets: Vec<String>,
}

/// An expression, and what it was found to be.
#[derive(Clone)]
pub(crate) struct Sighting {
    pub(crate) written: String,
    /// The variable that it is, if it is one.
    pub(crate) symbol: Option<Sym>,
    pub(crate) value: String,
    /// `nil`, `a string` and so on.
    pub(crate) sort: &'static str,
    /// Where the value is written, if it is a function of the program's.
    pub(crate) origin: Option<Span>,
}

#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) call: String,
    pub(crate) span: Span,
    /// Each parameter with its value. There are none unless [`Interp::is_diagnosing`].
    pub(crate) arguments: Vec<(String, String)>,
}

/// Adds help to a report. A higher layer sets it, since that knows the framework too.
#[derive(Clone, Default)]
pub(crate) struct Explainer(pub(crate) Option<fn(&mut Interp, &mut Report)>);

fn in_file(list: &List) -> Option<&Span> {
    list.span().filter(|span| span.source.name.is_some())
}

/// `define` builds its function, so only the body may know its place.
fn origin(function: &List) -> Option<&Span> {
    in_file(function).or_else(|| function.iter().filter_map(Value::as_list).find_map(in_file))
}

/// The list that starts here, on one line and cut short.
fn as_written(span: &Span) -> String {
    const SHOWN: usize = 100;
    let text = &span.source.text[span.offset..];
    let text = &text[..text.len().min(8 * SHOWN)];
    let (mut lexer, mut depth) = (Lexer::new(text, None, Position::default()), 0);
    // Where the text is cut within a string, all of it is shown.
    let end = std::iter::from_fn(|| {
        let token = lexer.next_token().ok()??;
        depth += i32::from(matches!(token, Token::Open)) - i32::from(matches!(token, Token::Close));
        Some((depth == 0).then_some(lexer.position.offset))
    })
    .flatten()
    .next();
    let whole = String::from_utf8_lossy(&text[..end.unwrap_or(text.len())]);
    let line = whole.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    line.char_indices()
        .nth(SHOWN)
        .map_or_else(|| line.clone(), |(end, _)| format!("{}...", &line[..end]))
}

impl Value {
    fn sort(&self) -> &'static str {
        match self {
            Self::Nil(_) => "nil",
            Self::True(_) => "true",
            Self::Int(_) | Self::Big(_) => "an integer",
            Self::Float(_) => "a float",
            Self::Str(_) => "a string",
            Self::List(list) if list.is_empty() => "an empty list",
            Self::List(_) => "a list",
            Self::Array(_) => "an array",
            Self::Symbol(_) | Self::Member(_) => "a symbol",
            Self::Context(_) => "a context",
            Self::Quote(_) => "a quoted expression",
            Self::Builtin(_) | Self::Lambda(_) | Self::Fexpr(_) | Self::Foreign(_) => "a function",
        }
    }
}

impl Error {
    /// Keeps the value of the operand that the message shows only as it is written.
    #[cold]
    pub(crate) fn given(self, value: Value) -> Self {
        self.edit(|failure| failure.evidence.given = Some(value))
    }

    /// For an error that nobody will explain.
    pub(super) fn without_evidence(self) -> Self {
        self.edit(|failure| failure.evidence = Evidence::default())
    }
}

impl Interp {
    /// Whether to spend time on noticing mistakes, as dev mode does.
    #[inline]
    pub(crate) fn is_diagnosing(&self) -> bool {
        self.symbols.marks_unset
    }

    /// It must come before a reset, which takes away the names that help is about.
    pub(crate) fn explain(&mut self, report: &mut Report) {
        if let Some(&Explainer(Some(explain))) = self.setting() {
            explain(self, report);
        }
    }

    /// The symbol that an expression names, without creating one.
    pub(crate) fn variable_in(&self, expression: &Value) -> Option<Sym> {
        match expression {
            Value::Symbol(symbol) => Some(*symbol),
            Value::Member(member) => match self.symbols.value(member.holder) {
                Value::Context(context) => self.symbols.find(*context, &member.name),
                _ => None,
            },
            _ => None,
        }
    }

    /// Reads a blamed variable while its binding lasts.
    pub(super) fn note_blamed_variable(&self, failure: &mut Failure) {
        if let (Detail::Value(culprit), None) = (&failure.detail, &failure.evidence.given) {
            failure.evidence.given =
                self.variable_in(culprit).map(|it| self.symbols.value(it).clone());
        }
    }

    /// Where a built-in blames a value, looks for the variable among its operands that has it.
    pub(super) fn note_operands(&self, failure: &mut Failure, call: &List) {
        let (Detail::Value(value), None, None) =
            (&failure.detail, &failure.span, &failure.evidence.given)
        else {
            return;
        };
        let holds_it = |it: &&Value| {
            self.variable_in(it).is_some_and(|it| self.equal(self.symbols.value(it), value))
        };
        if failure.kind.expected().is_some() {
            let operands = || call.iter().skip(1);
            let is_literal = operands().any(|it| self.equal(it, value));
            let mut calls = operands().filter(|it| matches!(it, Value::List(_)));
            let only_call = calls.next().filter(|_| calls.next().is_none());
            if !is_literal {
                failure.evidence.written = operands().find(holds_it).or(only_call).cloned();
                failure.evidence.given = Some(value.clone());
            }
        }
    }

    /// Adds a call to the stack of the failure that comes out of it.
    pub(super) fn note_call(&self, failure: &mut Failure, call: &List) {
        let Evidence { callee, calls, arguments, .. } = &mut failure.evidence;
        if let (None, Some(head)) = (&failure.span, call.first()) {
            let value = self.variable_in(head).map(|it| self.symbols.value(it).clone());
            *callee = Some((head.clone(), value.unwrap_or_else(|| head.clone())));
        }
        let arguments = std::mem::take(arguments);
        if let Some(span) = in_file(call).filter(|_| calls.len() < MAX_FRAMES) {
            calls.push((None, span.clone(), arguments));
        }
    }

    /// Keeps the parameters of a function that the raised failure is leaving. One that was called by
    /// `map` or by the framework has no call in a file, and stands in the stack by itself.
    #[cold]
    pub(super) fn note_arguments(
        &mut self,
        function: &List,
        name: Option<Sym>,
        is_called_in_code: bool,
    ) {
        if !self.is_diagnosing() {
            return;
        }
        let written = function.first().and_then(Value::as_list).map_or(&[][..], |it| it);
        let parameters =
            written.iter().map(|it| it.as_list().and_then(|it| it.first()).unwrap_or(it));
        let variables = parameters
            .filter_map(|it| self.variable_in(it))
            .chain((self.has_extra_args && origin(function).is_some()).then_some(Sym::ARGS));
        let arguments = variables.map(|it| (it, self.symbols.value(it).clone())).collect();
        let note = |Failure { evidence, .. }: &mut Failure| match origin(function) {
            _ if is_called_in_code => evidence.arguments = arguments,
            Some(span) if evidence.calls.len() < MAX_FRAMES => {
                evidence.calls.push((
                    Some(name.map(Value::Symbol).into()),
                    span.clone(),
                    arguments,
                ));
            }
            _ => {}
        };
        self.raised = self.raised.take().map(|error| error.edit(note));
    }

    pub(super) fn scene(&self, evidence: Evidence, detail: &Detail) -> Scene {
        let name = |symbol| String::from_utf8_lossy(self.symbols.name(symbol)).into_owned();
        let sighting = |written: &Value, value: &Value| Sighting {
            written: self.brief(written),
            symbol: self.variable_in(written),
            value: self.brief(value),
            sort: value.sort(),
            origin: if let Value::Lambda(it) | Value::Fexpr(it) = value {
                origin(it).cloned()
            } else {
                None
            },
        };
        let frame = |(function, span, arguments): (Option<Value>, Span, Arguments)| Frame {
            call: match function {
                None => as_written(&span),
                Some(Value::Symbol(function)) => format!("({} ...)", name(function)),
                Some(_) => "(fn ...)".to_owned(),
            },
            span,
            arguments: arguments.iter().map(|(it, value)| (name(*it), self.brief(value))).collect(),
        };
        let operand = match (detail, &evidence.given) {
            (Detail::Value(blamed), Some(given)) => {
                Some(sighting(evidence.written.as_ref().unwrap_or(blamed), given))
            }
            _ => None,
        };
        Scene {
            context: self.context,
            operand,
            callee: evidence.callee.map(|(head, value)| sighting(&head, &value)),
            stack: evidence.calls.into_iter().map(frame).collect(),
            function: None,
            secrets: Vec::new(),
        }
    }
}

impl Kind {
    /// Whether an operand has been of the wrong sort, and which was wanted.
    pub(crate) fn expected(self) -> Option<&'static str> {
        self.text().strip_suffix(" expected")
    }
}
