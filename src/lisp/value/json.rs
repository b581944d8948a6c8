//! The two things that JSON can say and a list cannot.
//!
//! A list remembers the text that it was read from. So `{}` is an empty list that was read from `{}`,
//! and a field that is `false` is a pair with nil that was read from `false`. An array with nil for
//! `false` was read from a text that says where. Programs see ordinary lists, which test as they should; what writes JSON or SQL can tell.

use std::sync::{Arc, LazyLock};

use super::{List, Value};
use crate::lisp::{Source, Span};

static EMPTY_OBJECT: LazyLock<Arc<Source>> = LazyLock::new(|| Source::string(b"{}"));
static FALSE: LazyLock<Arc<Source>> = LazyLock::new(|| Source::string(b"false"));

/// Starts the text of such an array, and no program's. Then comes one of the next three for each item.
const ARRAY: u8 = 0;
const IS_FALSE: u8 = b'f';
const IS_NULL: u8 = b'n';
const IS_OTHER: u8 = b'.';

impl List {
    /// An array's `items`, of which those that are nil and `is_false` stand for `false`.
    pub(crate) fn with_falses(items: Vec<Value>, is_false: impl Fn(usize) -> bool) -> Self {
        if !(0..items.len()).any(&is_false) {
            return items.into();
        }
        let mark = |(at, item): (usize, &Value)| match item {
            Value::Nil(_) if is_false(at) => IS_FALSE,
            Value::Nil(_) => IS_NULL,
            _ => IS_OTHER,
        };
        let text: Vec<u8> = [ARRAY].into_iter().chain(items.iter().enumerate().map(mark)).collect();
        Self::read_from(&Source::string(&text), items)
    }

    /// Which items stand for `false`. None does once the list has another shape.
    pub(crate) fn falses(&self) -> impl Fn(usize) -> bool {
        let fits = |marks: &&[u8]| {
            let is_alike = |(mark, item): (&u8, &Value)| item.is_nil() == (*mark != IS_OTHER);
            marks.len() == self.len() && marks.iter().zip(self.iter()).all(is_alike)
        };
        let marks =
            self.span().and_then(|span| span.source.text.strip_prefix(&[ARRAY])).filter(fits);
        move |at| marks.is_some_and(|marks| marks[at] == IS_FALSE)
    }

    fn read_from(source: &Arc<Source>, items: Vec<Value>) -> Self {
        Self::located(items, Span { source: Arc::clone(source), offset: 0 })
    }

    fn is_read_from(&self, source: &Arc<Source>) -> bool {
        self.span().is_some_and(|span| Arc::ptr_eq(&span.source, source))
    }

    pub(crate) fn is_empty_object(&self) -> bool {
        self.is_empty() && self.is_read_from(&EMPTY_OBJECT)
    }

    pub(crate) fn is_false_pair(&self) -> bool {
        matches!(**self, [_, Value::Nil(_)]) && self.is_read_from(&FALSE)
    }
}

impl Value {
    /// A list of `pairs` that stays an object if there are none.
    pub(crate) fn object(pairs: Vec<Self>) -> Self {
        Self::List(if pairs.is_empty() {
            List::read_from(&EMPTY_OBJECT, pairs)
        } else {
            pairs.into()
        })
    }

    /// A list of `items` that stays an array if they look like an object's pairs.
    pub(crate) fn json_array(items: Vec<Self>) -> Self {
        match !items.is_empty() && items.iter().all(Self::is_field) {
            true => Self::Array(items.into()),
            false => items.into(),
        }
    }

    pub(crate) fn false_pair(key: Self) -> Self {
        Self::List(List::read_from(&FALSE, vec![key, Self::NIL]))
    }

    pub(crate) fn pair(key: impl Into<Self>, value: impl Into<Self>) -> Self {
        Self::list([key.into(), value.into()])
    }

    /// Whether this is a pair that starts with a string.
    pub(crate) fn is_field(&self) -> bool {
        matches!(self, Self::List(pair) if matches!(**pair, [Self::Str(_), _]))
    }

    /// The pairs of what JSON takes for an object.
    pub(crate) fn as_object(&self) -> Option<&List> {
        let Self::List(items) = self else { return None };
        let is_object = !items.is_empty() && items.iter().all(Self::is_field);
        (is_object || items.is_empty_object()).then_some(items)
    }
}
