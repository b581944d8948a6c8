//! The handlers that `error-event` and its kin install.

use super::{Args, Interp, Kind, Result, Sym, Value, flag};

#[derive(Clone, Copy)]
pub(crate) enum Event {
    Command,
    Error,
    Prompt,
    Reader,
    Timer,
    Transfer,
}

impl Event {
    /// The symbol that holds a handler given as a function.
    fn holder(self) -> &'static str {
        match self {
            Self::Command => "$command-event",
            Self::Prompt => "$prompt-event",
            Self::Error => "$error-event",
            Self::Reader => "$reader-event",
            Self::Timer => "$timer",
            Self::Transfer => "$transfer-event",
        }
    }
}

#[derive(Clone, Default)]
struct Handlers([Option<Sym>; 8]);

impl Interp {
    pub(crate) fn handler(&self, event: Event) -> Option<Sym> {
        self.setting::<Handlers>()?.0[event as usize]
    }

    pub(crate) fn set_handler(&mut self, event: Event, handler: Option<Sym>) {
        self.setting_mut::<Handlers>().0[event as usize] = handler;
    }
}

impl Args<'_> {
    /// A handler: nil, a symbol, or a function, which is then kept in the global `holder`.
    pub(crate) fn handler(&mut self, holder: &str) -> Result<Option<Sym>> {
        match self.value()? {
            Value::Nil(_) => Ok(None),
            function @ (Value::Lambda(_) | Value::Fexpr(_) | Value::Builtin(_)) => {
                let symbol = self.lisp.symbols.intern(Sym::MAIN, holder.as_bytes());
                self.lisp.symbols.force(symbol, function);
                self.lisp.symbols.add_flags(symbol, flag::GLOBAL | flag::PROTECTED);
                Ok(Some(symbol))
            }
            other => self
                .lisp
                .symbol_in(&other)?
                .map(Some)
                .ok_or_else(|| self.reject(Kind::InvalidParameter)),
        }
    }

    /// The whole of `(error-event [handler])` and its kin.
    pub(crate) fn install_handler(&mut self, event: Event) -> Result<Value> {
        if !self.is_empty() {
            let handler = self.handler(event.holder())?;
            self.lisp.set_handler(event, handler);
        }
        Ok(self.lisp.handler(event).map(Value::Symbol).into())
    }
}
