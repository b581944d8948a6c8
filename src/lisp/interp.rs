//! The interpreter: its state, and how that is checkpointed, reset and copied to other threads.

use std::any::{Any, TypeId};
use std::sync::Arc;
use std::time::Instant;

use super::eval::depth::Calls;
use super::eval::foop::Objects;
use super::host::Host;
use super::limits::{Activity, Attention, reason};
use super::reader::Autoloader;
use super::symbols::{Symbols, SymbolsImage};
use super::{Builtin, Error, List, Sym, Value, builtins, flag};

/// newLISP's default for `-s`.
const DEFAULT_MAX_DEPTH: usize = 2048;

/// Plain data that a script can change, such as the XML type tags. It belongs to the checkpoint.
pub(crate) trait Setting: Any + Clone + Default + Send + Sync {}

impl<T: Any + Clone + Default + Send + Sync> Setting for T {}

type Settings = Vec<(TypeId, Arc<dyn Any + Send + Sync>)>;

/// At most one value of each type.
#[derive(Default)]
struct ByType(Vec<(TypeId, Box<dyn Any>)>);

impl ByType {
    #[inline]
    fn get<T: Any + Default>(&mut self) -> &mut T {
        let at = self.0.iter().position(|(id, _)| *id == TypeId::of::<T>()).unwrap_or_else(|| {
            self.0.push((TypeId::of::<T>(), Box::new(T::default())));
            self.0.len() - 1
        });
        self.0[at].1.downcast_mut().expect("entries are keyed by their own type")
    }
}

/// Everything but symbols that a script can change. A reset replaces it whole.
#[derive(Default)]
struct Changes {
    settings: Settings,
    resources: ByType,
}

/// One newLISP interpreter. It stays on the thread that made it.
pub(crate) struct Interp {
    pub(crate) symbols: Symbols,
    /// The current context.
    pub(crate) context: Sym,
    pub(crate) host: Host,
    pub(crate) max_depth: usize,
    pub(crate) attention: &'static Attention,
    pub(crate) deadline: Option<Instant>,
    /// Told when a built-in starts and stops waiting.
    pub(crate) on_activity: Option<std::rc::Rc<dyn Fn(Activity)>>,
    /// While set, a built-in that reaches outside the interpreter halts evaluation.
    pub(super) sealed: bool,
    /// The built-in that an error would name: as in newLISP, none once a nested one has returned.
    pub(super) running: Option<&'static Builtin>,
    pub(super) calls: Calls,
    /// Whether `$args` holds anything.
    pub(super) has_extra_args: bool,
    /// What `$args` is otherwise.
    pub(super) no_args: List,
    /// Symbols that the embedding layer reads too often to look them up in a setting.
    pub(crate) shortlist: [Sym; 3],
    /// Set at start-up, and no part of what a reset undoes.
    pub(crate) autoloader: Option<Autoloader>,
    /// The targets of the running FOOP methods.
    pub(super) objects: Objects,
    /// The error on its way up through compiled code.
    pub(super) raised: Option<Error>,
    /// How many resets there have been.
    pub(super) epoch: u64,
    checkpoint: Settings,
    changes: Changes,
    caches: ByType,
}

/// An interpreter at its checkpoint, from which any thread can make its own.
pub(crate) struct Image {
    symbols: SymbolsImage,
    settings: Settings,
    max_depth: usize,
    shortlist: [Sym; 3],
    autoloader: Option<Autoloader>,
}

impl Interp {
    /// An interpreter with the whole language, that owns the process.
    pub(crate) fn new() -> Self {
        let mut lisp = Self::with_symbols(Symbols::new());
        builtins::install(&mut lisp);
        lisp
    }

    fn with_symbols(symbols: Symbols) -> Self {
        let attention = Attention::of_this_thread();
        attention.lower(u32::MAX);
        super::value::spares::keep_on_this_thread();
        Self {
            symbols,
            context: Sym::MAIN,
            host: Host::default(),
            max_depth: DEFAULT_MAX_DEPTH,
            attention,
            deadline: None,
            on_activity: None,
            sealed: false,
            running: None,
            calls: Calls::default(),
            has_extra_args: false,
            no_args: List::default(),
            shortlist: Default::default(),
            autoloader: None,
            objects: Objects::default(),
            raised: None,
            epoch: 0,
            checkpoint: Settings::new(),
            changes: Changes::default(),
            caches: ByType::default(),
        }
    }

    /// Keeps the running built-in out of the errors that follow, where naming it would mislead.
    pub(crate) fn hide_running_builtin(&mut self) {
        self.running = None;
    }

    /// Defines protected globals, as the language's own built-ins are.
    pub(crate) fn install_globals(&mut self, builtins: &'static [Builtin]) {
        for builtin in builtins {
            self.define_global(builtin.name, Value::Builtin(builtin));
        }
    }

    pub(crate) fn define_global(&mut self, name: &str, value: Value) -> Sym {
        let symbol = self.symbols.intern(Sym::MAIN, name.as_bytes());
        self.symbols.force(symbol, value);
        self.symbols.add_flags(symbol, flag::PROTECTED | flag::GLOBAL | flag::BUILTIN);
        symbol
    }

    /// Defines unprotected functions in a context, which scripts may replace or wrap.
    pub(crate) fn install_in(&mut self, context: &str, builtins: &'static [Builtin]) -> Sym {
        let context = self.symbols.context_named(context.as_bytes());
        for builtin in builtins {
            let symbol = self.symbols.intern(context, builtin.name.as_bytes());
            self.symbols.force(symbol, Value::Builtin(builtin));
        }
        context
    }

    /// A setting, or `None` while it has its default.
    #[inline]
    pub(crate) fn setting<T: Setting>(&self) -> Option<&T> {
        let mut all = self.changes.settings.iter().chain(&self.checkpoint);
        all.find(|(id, _)| *id == TypeId::of::<T>())?.1.downcast_ref()
    }

    pub(crate) fn setting_mut<T: Setting>(&mut self) -> &mut T {
        let changed = self.changes.settings.iter().position(|(id, _)| *id == TypeId::of::<T>());
        let at = changed.unwrap_or_else(|| {
            let copy = self.setting::<T>().cloned().unwrap_or_default();
            self.changes.settings.push((TypeId::of::<T>(), Arc::new(copy)));
            self.changes.settings.len() - 1
        });
        let unshared = Arc::get_mut(&mut self.changes.settings[at].1);
        unshared
            .and_then(|setting| setting.downcast_mut())
            .expect("a changed setting is not shared")
    }

    /// Something that a script holds open, such as its files. A reset drops it.
    #[inline]
    pub(crate) fn resource<T: Any + Default>(&mut self) -> &mut T {
        self.changes.resources.get()
    }

    /// Something that only saves work, such as compiled patterns. It outlives resets,
    /// so no script may be able to tell what is in it, and its size must be bounded.
    #[inline]
    pub(crate) fn cache<T: Any + Default>(&mut self) -> &mut T {
        self.caches.get()
    }

    /// Makes the present state the one that [`Self::reset`] returns to. Resources are closed.
    pub(crate) fn checkpoint(&mut self) {
        for (id, setting) in std::mem::take(&mut self.changes).settings {
            self.checkpoint.retain(|(known, _)| *known != id);
            self.checkpoint.push((id, setting));
        }
        self.symbols.checkpoint();
    }

    /// Undoes all that happened since the checkpoint.
    pub(crate) fn reset(&mut self) {
        self.limit(None, None);
        self.changes = Changes::default();
        self.host.reset();
        self.symbols.roll_back();
        self.context = Sym::MAIN;
        self.running = None;
        self.epoch += 1;
    }

    /// Closes what is open, in a process that is about to end and so frees the rest sooner.
    pub(crate) fn end(mut self) {
        self.limit(None, None);
        self.changes = Changes::default();
        self.caches = ByType::default();
        std::mem::forget(self);
    }

    /// Runs `work` cut off from the outside world. `None` means that it reached out, or read a
    /// variable that holds [`Symbols::TRIPWIRE`], and was halted.
    pub(crate) fn sealed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.sealed = true;
        let result = work(self);
        self.sealed = false;
        let tripped = self.attention.is_raised(reason::TRIPPED);
        self.attention.lower(reason::TRIPPED);
        (!tripped).then_some(result)
    }

    /// Declares that what follows depends on more than the interpreter. Fails while [`Self::sealed`].
    #[inline(always)]
    pub(crate) fn reach_outside(&mut self) -> super::Result<()> {
        if self.sealed {
            self.attention.raise(reason::TRIPPED);
            return self.poll();
        }
        Ok(())
    }

    /// Takes a checkpoint and captures it.
    pub(crate) fn image(&mut self) -> Image {
        self.checkpoint();
        let settings = self.checkpoint.clone();
        Image {
            symbols: self.symbols.image(),
            settings,
            max_depth: self.max_depth,
            shortlist: self.shortlist,
            autoloader: self.autoloader,
        }
    }

    /// An interpreter at the image's checkpoint, that shares the process with others.
    pub(crate) fn from_image(image: &Image) -> Self {
        let mut lisp = Self::with_symbols(Symbols::from_image(&image.symbols));
        lisp.checkpoint.clone_from(&image.settings);
        (lisp.max_depth, lisp.shortlist) = (image.max_depth, image.shortlist);
        lisp.autoloader = image.autoloader;
        lisp.host.shared = true;
        lisp.checkpoint();
        lisp
    }
}
