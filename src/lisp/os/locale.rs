//! An interpreter's locale. The process's own is never changed, since requests share it.
#![allow(unsafe_code)]

use std::ffi::CStr;
use std::ptr;
use std::rc::Rc;

use super::c_string;
use crate::lisp::Interp;

/// The categories, in the order in which a mixed locale's name lists them.
const CATEGORIES: [(&str, i32, i32); 6] = [
    ("LC_CTYPE", libc::LC_CTYPE, libc::LC_CTYPE_MASK),
    ("LC_NUMERIC", libc::LC_NUMERIC, libc::LC_NUMERIC_MASK),
    ("LC_TIME", libc::LC_TIME, libc::LC_TIME_MASK),
    ("LC_COLLATE", libc::LC_COLLATE, libc::LC_COLLATE_MASK),
    ("LC_MONETARY", libc::LC_MONETARY, libc::LC_MONETARY_MASK),
    ("LC_MESSAGES", libc::LC_MESSAGES, libc::LC_MESSAGES_MASK),
];
const NUMERIC: usize = 1;
const TIME: usize = 2;

/// One category of a locale of the C library.
pub(in crate::lisp) struct Loaded(libc::locale_t);

impl Loaded {
    fn new(category: usize, name: &str) -> Option<Self> {
        let name = c_string(name.as_bytes());
        // SAFETY: the name is a C string, and a null base asks for a new object.
        let locale =
            unsafe { libc::newlocale(CATEGORIES[category].2, name.as_ptr(), ptr::null_mut()) };
        (!locale.is_null()).then(|| Self(locale))
    }

    /// Runs C functions under this locale, on this thread alone.
    pub(super) fn apply<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the locale is valid, and is out of use again before it can be freed.
        let previous = unsafe { libc::uselocale(self.0) };
        let result = work();
        // SAFETY: `previous` is what the thread had.
        unsafe { libc::uselocale(previous) };
        result
    }

    fn decimal_point(&self) -> u8 {
        // SAFETY: `nl_langinfo` gives a C string that lasts as long as the locale.
        let point = self.apply(|| unsafe { CStr::from_ptr(libc::nl_langinfo(libc::RADIXCHAR)) });
        if let [point] = point.to_bytes() { *point } else { b'.' }
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        // SAFETY: it came from `newlocale`, and no thread is using it.
        unsafe { libc::freelocale(self.0) };
    }
}

/// What `set-locale` has chosen for each category.
#[derive(Clone, Default)]
struct Chosen {
    names: [Option<String>; CATEGORIES.len()],
    decimal_point: Option<u8>,
}

/// The locale last used for dates.
#[derive(Default)]
struct ForDates(Option<(String, Rc<Loaded>)>);

impl Interp {
    /// What separates a float's whole part from its fraction: `.` until `set-locale` changes it.
    #[inline]
    pub(crate) fn decimal_point(&self) -> u8 {
        self.setting::<Chosen>().and_then(|chosen| chosen.decimal_point).unwrap_or(b'.')
    }

    /// Runs `work` with the decimal point that the reader understands.
    pub(super) fn with_decimal_dot<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let point = self.setting_mut::<Chosen>().decimal_point.take();
        let result = work(self);
        self.setting_mut::<Chosen>().decimal_point = point;
        result
    }

    fn locale_of(&self, category: usize) -> String {
        let chosen = self.setting::<Chosen>().and_then(|chosen| chosen.names[category].clone());
        chosen.unwrap_or_else(|| {
            let name = locale_in(category, |name| std::env::var(name).ok());
            if Loaded::new(category, &name).is_some() { name } else { "C".into() }
        })
    }

    pub(super) fn locale_for_dates(&mut self) -> Option<Rc<Loaded>> {
        let chosen = self.setting::<Chosen>().and_then(|chosen| chosen.names[TIME].clone());
        let name = chosen.unwrap_or_else(|| locale_in(TIME, |name| std::env::var(name).ok()));
        let last = &mut self.cache::<ForDates>().0;
        if last.as_ref().is_none_or(|(known, _)| *known != name) {
            let loaded = Loaded::new(TIME, &name).or_else(|| Loaded::new(TIME, "C"))?;
            *last = Some((name, Rc::new(loaded)));
        }
        last.as_ref().map(|(_, loaded)| Rc::clone(loaded))
    }

    /// The name of the whole locale, in a form that [`Self::set_locale`] takes.
    pub(in crate::lisp) fn locale_name(&self) -> String {
        let names: Vec<_> = (0..CATEGORIES.len()).map(|at| self.locale_of(at)).collect();
        if names.iter().all(|name| *name == names[0]) {
            return names[0].clone();
        }
        let pairs =
            CATEGORIES.iter().zip(names).map(|((label, ..), name)| format!("{label}={name}"));
        pairs.collect::<Vec<_>>().join(";")
    }

    /// Switches one of C's categories, or all, and gives the new name. An empty name means the
    /// environment's locale.
    pub(in crate::lisp) fn set_locale(&mut self, name: &str, which: i32) -> Option<String> {
        let mut chosen = self.setting::<Chosen>().cloned().unwrap_or_default();
        let mut last = None;
        for (category, (label, number, _)) in CATEGORIES.iter().enumerate() {
            if which != libc::LC_ALL && which != *number {
                continue;
            }
            let mixed =
                name.split(';').find_map(|part| part.strip_prefix(label)?.strip_prefix('='));
            let name = match mixed.unwrap_or(name) {
                "" => locale_in(category, |name| Some(self.env(name.as_bytes())?.lossy().into())),
                "POSIX" => "C".into(),
                name => name.into(),
            };
            let loaded = Loaded::new(category, &name)?;
            if category == NUMERIC {
                chosen.decimal_point = Some(loaded.decimal_point());
            }
            chosen.names[category] = Some(name.clone());
            last = Some(name);
        }
        *self.setting_mut() = chosen;
        if which == libc::LC_ALL { Some(self.locale_name()) } else { last }
    }
}

/// The locale that an environment asks for.
fn locale_in(category: usize, variable: impl Fn(&str) -> Option<String>) -> String {
    let mut set = ["LC_ALL", CATEGORIES[category].0, "LANG"].into_iter().filter_map(variable);
    set.find(|name| !name.is_empty()).unwrap_or_else(|| "C".into())
}
