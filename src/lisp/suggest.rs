//! "Did you mean": the nearest known name to one that is not.

use super::{Interp, Sym, flag};

/// The candidate that `name` is most likely a slip for.
pub(crate) fn nearest<T: AsRef<str>>(
    name: &str,
    candidates: impl IntoIterator<Item = T>,
) -> Option<T> {
    let normal = |name: &str| name.to_lowercase().replace('_', "-");
    let (wanted, tolerance) = (normal(name), (name.chars().count() / 3).min(3));
    let letters = |name: &str| {
        let mut letters: Vec<_> = name.chars().collect();
        letters.sort_unstable();
        letters.dedup();
        letters
    };
    // At the same distance, a doubled or swapped letter is likelier than a wrong one, and that
    // than a wrong first one.
    let rank = |other: &str| {
        let other = normal(other);
        let distance = strsim::osa_distance(&wanted, &other);
        (distance <= tolerance).then(|| {
            (
                distance,
                letters(&wanted) != letters(&other),
                wanted.chars().next() != other.chars().next(),
            )
        })
    };
    let near = candidates
        .into_iter()
        .filter(|other| other.as_ref() != name && other.as_ref().len().abs_diff(name.len()) <= 3);
    near.filter_map(|other| Some((rank(other.as_ref())?, other)))
        .min_by(|left, right| (left.0, left.1.as_ref()).cmp(&(right.0, right.1.as_ref())))
        .map(|(_, other)| other)
}

impl Interp {
    pub(crate) fn contexts(&self) -> impl Iterator<Item = Sym> {
        self.symbols.unordered_members(Sym::MAIN).filter(|it| self.symbols.has(*it, flag::CONTEXT))
    }

    /// A sentence about the variable that may have been meant by one that is nil.
    pub(crate) fn meant_variable(&self, unset: Sym) -> Option<String> {
        let (symbols, home) = (&self.symbols, self.symbols.context_of(unset));
        let name = |symbol| String::from_utf8_lossy(symbols.name(symbol));
        let has_data = |it: &Sym| !symbols.value(*it).is_nil() && !symbols.value(*it).is_function();
        let globals =
            symbols.unordered_members(Sym::MAIN).filter(|it| symbols.has(*it, flag::GLOBAL));
        let visible = symbols.unordered_members(home).chain(globals).filter(has_data);
        let wanted = name(unset);
        if let Some((object, field)) = wanted.split_once(['.', '['])
            && symbols.find(home, object.as_bytes()).is_some_and(|it| has_data(&it))
        {
            return Some(format!(
                "For a field, write (lookup \"{}\" {object}); for an item, ({object} index).",
                field.trim_end_matches(']')
            ));
        }
        if let Some(near) = nearest(&wanted, visible.map(name)) {
            return Some(format!("Did you mean {near}?"));
        }
        // Objects have a # in their names, and the framework's own contexts start with DF.
        let holders = self.contexts().filter(|context| {
            symbols
                .find(*context, symbols.name(unset))
                .is_some_and(|it| it != unset && has_data(&it))
        });
        let holder =
            holders.map(name).filter(|it| !it.contains('#') && !it.starts_with("DF.")).min()?;
        Some(match &*holder {
            "Dragonfly" => {
                format!("Templates have a variable of that name; here it is DF:{wanted}.")
            }
            file if file.contains('/') => format!(
                "The {wanted} that {file}.lsp has set is its own; pass it on, as in (View:render name '{wanted} {wanted})."
            ),
            _ => format!(
                "The {wanted} that is set belongs to the context {holder}; write {holder}:{wanted}."
            ),
        })
    }
}
