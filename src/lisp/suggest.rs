//! "Did you mean": the nearest known name to one that is not.

use super::{Interp, Report, Sym, flag};

/// The candidate that `name` is most likely a slip for.
pub(crate) fn nearest<T: AsRef<str>>(
    name: &str,
    candidates: impl IntoIterator<Item = T>,
) -> Option<T> {
    let normal = |name: &str| name.to_lowercase().replace('_', "-");
    let (wanted, tolerance) = (normal(name), (name.chars().count() / 3).min(3));
    let distance = |other: &T| strsim::osa_distance(&wanted, &normal(other.as_ref()));
    let near = candidates
        .into_iter()
        .filter(|other| other.as_ref() != name && other.as_ref().len().abs_diff(name.len()) <= 3);
    let scored =
        near.map(|other| (distance(&other), other)).filter(|(distance, _)| *distance <= tolerance);
    scored
        .min_by(|left, right| (left.0, left.1.as_ref()).cmp(&(right.0, right.1.as_ref())))
        .map(|(_, other)| other)
}

impl Interp {
    /// A defined name close to the undefined one that a failure blames.
    pub(crate) fn suggestion(&self, report: &Report) -> Option<String> {
        let (symbols, (unset, read_in)) = (&self.symbols, report.unset?);
        let home = symbols.context_of(unset);
        let is_global = |symbol: &Sym| home == read_in && symbols.has(*symbol, flag::GLOBAL);
        let visible = symbols
            .unordered_members(home)
            .chain(symbols.unordered_members(Sym::MAIN).filter(is_global));
        let name = |symbol| String::from_utf8_lossy(symbols.name(symbol));
        let found = nearest(
            &name(unset),
            visible.filter(|symbol| !symbols.value(*symbol).is_nil()).map(name),
        )?;
        Some(if home == read_in { found.into_owned() } else { format!("{}:{found}", name(home)) })
    }
}
