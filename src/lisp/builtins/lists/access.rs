//! Reaching into lists, arrays and strings. What these return can be assigned to.

use crate::lisp::eval::index::Path;
use crate::lisp::eval::{index, version9};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Place, Result, Sym, Value, flag};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("args", args).fast_path(|compiler, form| {
        let all = |lisp: &mut Interp| Some(lisp.symbols.get(Sym::ARGS));
        form.operands().is_empty().then(|| compiler.with_fast_value(form, all))
    }),
    Builtin::accessor("assoc", found::<Assoc>, located::<Assoc>).within(1),
    Builtin::accessor("first", end::<0>, end_place::<0>).within(0),
    Builtin::accessor("last", end::<-1>, end_place::<-1>).within(0),
    Builtin::accessor("lookup", found::<Lookup>, lookup_place).within(1),
    Builtin::accessor("nth", nth, located::<Nth>).within(1),
    Builtin::accessor("self", object, object_place).fast_path(crate::lisp::eval::foop::field),
];

/// Where in a container something is.
enum Spot {
    Item(Path),
    Bytes(std::ops::Range<usize>),
    /// Not in the container: the value stands in for it.
    Elsewhere(Value),
}

impl Spot {
    #[inline]
    fn value_in(self, container: &Value) -> Value {
        match (self, container) {
            (Self::Item(path), _) => path
                .iter()
                .try_fold(container, |here, at| here.as_sequence()?.get(*at))
                .cloned()
                .into(),
            (Self::Bytes(bytes), Value::Str(text)) => Value::string(&text[bytes]),
            (Self::Bytes(_), _) => Value::NIL,
            (Self::Elsewhere(value), _) => value,
        }
    }

    fn place_in(self, container: Place) -> Place {
        match self {
            Self::Item(path) => container.descendant(&path),
            Self::Bytes(bytes) => container.character(bytes),
            Self::Elsewhere(value) => Place::temporary(value),
        }
    }
}

/// A function written `(name key container ...)`.
trait Search {
    fn spot(key: &Value, container: &Value, args: &mut Args) -> Result<Spot>;
}

fn found<S: Search>(args: &mut Args) -> Result<Value> {
    let (key, container) = (args.required()?, args.data()?);
    Ok(S::spot(&key, &container, args)?.value_in(&container))
}

fn located<S: Search>(args: &mut Args) -> Result<Place> {
    let (key, place) = (args.required()?, args.data_place()?);
    Ok(S::spot(&key, &place.get(args.lisp), args)?.place_in(place))
}

fn nth(args: &mut Args) -> Result<Value> {
    if args.remaining() == 1 && version9::indexing(args).is_some() {
        return args.value();
    }
    found::<Nth>(args)
}

struct Nth;

impl Search for Nth {
    #[inline]
    fn spot(key: &Value, container: &Value, _: &mut Args) -> Result<Spot> {
        if let Value::Str(text) = container {
            return Ok(Spot::Bytes(index::character(text, key.to_int()?)?));
        }
        container
            .as_sequence()
            .ok_or_else(|| Error::with(Kind::ListExpected, container.clone()))?;
        let indices = key.as_list().map_or(std::slice::from_ref(key), |vector| vector);
        let mut path = Path::new();
        index::follow(container, indices, |position| path.push(position))?;
        Ok(Spot::Item(path))
    }
}

/// The first entry of an association list that has this key, and its position.
fn entry<'a>(lisp: &Interp, key: &Value, entries: &'a [Value]) -> Option<(usize, &'a List)> {
    let is_keyword_for = |found: &Value| match (found, key) {
        (Value::Symbol(found), Value::Symbol(key)) => {
            lisp.symbols.has(*found, flag::KEYWORD)
                && lisp.symbols.name(*found) == lisp.symbols.name(*key)
        }
        _ => false,
    };
    entries.iter().enumerate().find_map(|(at, entry)| {
        let entry = entry.as_list()?;
        let found = entry.first()?;
        (lisp.equal(found, key) || is_keyword_for(found)).then_some((at, entry))
    })
}

/// The path to an association. A list of keys leads into nested association lists.
pub(in crate::lisp) fn association(
    lisp: &Interp,
    key: &Value,
    mut entries: &[Value],
) -> Option<Path> {
    let keys = match key {
        Value::List(keys) => &keys[..],
        single => std::slice::from_ref(single),
    };
    let mut path = Path::new();
    for key in keys {
        let (at, found) = entry(lisp, key, entries)?;
        path.push(at);
        entries = found;
    }
    (!path.is_empty()).then_some(path)
}

struct Assoc;

impl Search for Assoc {
    fn spot(key: &Value, container: &Value, args: &mut Args) -> Result<Spot> {
        let entries = container.to_list()?;
        Ok(association(args.lisp, key, entries).map_or(Spot::Elsewhere(Value::NIL), Spot::Item))
    }
}

/// Unlike `assoc`, a `lookup` that finds nothing may be changed, though to no effect.
fn lookup_place(args: &mut Args) -> Result<Place> {
    let place = located::<Lookup>(args)?;
    Ok(if place.is_missing() {
        Place::temporary(Value::list([Value::NIL])).child(0)
    } else {
        place
    })
}

struct Lookup;

impl Search for Lookup {
    fn spot(key: &Value, container: &Value, args: &mut Args) -> Result<Spot> {
        let entries = container.to_list()?;
        let Some(mut path) = association(args.lisp, key, entries) else {
            args.defer();
            return Ok(Spot::Elsewhere(args.value()?));
        };
        let found = path.iter().try_fold(entries, |list, at| list[*at].as_list());
        let length = found.map_or(1, |found| found.len() as i64);
        let wanted = args.maybe(Args::int)?.unwrap_or(-1);
        let column =
            if wanted < 0 { wanted.saturating_add(length) } else { wanted }.clamp(0, length - 1);
        path.push(column as usize);
        Ok(Spot::Item(path))
    }
}

#[inline]
fn end_spot(container: &Value, end: i64, args: &Args) -> Result<Spot> {
    if let Value::Str(text) = container {
        return Ok(Spot::Bytes(index::character(text, end)?));
    }
    let items =
        container.as_sequence().ok_or_else(|| args.reject(Kind::ArrayListOrStringExpected))?;
    let position = index::position(end, items.len()).ok_or_else(|| args.reject(Kind::ListEmpty))?;
    Ok(Spot::Item(Path::from_slice(&[position])))
}

/// `first` and `last`.
fn end<const END: i64>(args: &mut Args) -> Result<Value> {
    let container = args.data()?;
    Ok(end_spot(&container, END, args)?.value_in(&container))
}

fn end_place<const END: i64>(args: &mut Args) -> Result<Place> {
    let place = args.data_place()?;
    Ok(end_spot(&place.get(args.lisp), END, args)?.place_in(place))
}

fn args(args: &mut Args) -> Result<Value> {
    let indices = args.indices()?;
    index::follow(args.lisp.symbols.value(Sym::ARGS), &indices, |_| {}).cloned()
}

fn object(args: &mut Args) -> Result<Value> {
    let indices = args.indices()?;
    index::follow(&args.lisp.current_object().get(args.lisp), &indices, |_| {}).cloned()
}

fn object_place(args: &mut Args) -> Result<Place> {
    index::place(args.lisp.current_object(), Value::NIL, args)
}
