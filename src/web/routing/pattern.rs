//! What a file's name says about its URL.

use std::fmt;

/// One part of a route's path.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Segment {
    Literal(Vec<u8>),
    /// `[name=int]`
    Integer(String),
    /// `[name]`
    Any(String),
    /// `[...name]`
    Rest(String),
}

/// Whether a file or folder with this name is kept from being asked for by that name.
pub(crate) fn is_reserved(name: &[u8]) -> bool {
    let is_parameter = name.starts_with(b"[")
        && (name.ends_with(b"]") || memchr::memmem::find(name, b"].").is_some());
    name.starts_with(b"_") || is_parameter
}

pub(crate) fn has_reserved_name(path: &[u8]) -> bool {
    path.split(|byte| *byte == b'/').any(is_reserved)
}

impl Segment {
    fn parse(name: &[u8]) -> Result<Self, String> {
        let Some(inside) = name.strip_prefix(b"[") else { return Ok(Self::Literal(name.to_vec())) };
        let parameter = || {
            let inside = std::str::from_utf8(inside.strip_suffix(b"]")?).ok()?;
            let (kind, name): (fn(String) -> Self, _) = match inside {
                _ if let Some(name) = inside.strip_prefix("...") => (Self::Rest, name),
                _ if let Some(name) = inside.strip_suffix("=int") => (Self::Integer, name),
                name => (Self::Any, name),
            };
            let is_word = name.chars().all(|it| it.is_alphanumeric() || matches!(it, '_' | '-'));
            (is_word && !name.is_empty()).then(|| kind(name.to_owned()))
        };
        parameter().ok_or_else(|| {
            let name = String::from_utf8_lossy(name);
            format!("{name} is no parameter; write [name], [name=int] or [...name], and only .lsp or the views' extension after it")
        })
    }

    pub(crate) fn parameter(&self) -> Option<&str> {
        match self {
            Self::Literal(_) => None,
            Self::Integer(name) | Self::Any(name) | Self::Rest(name) => Some(name),
        }
    }
}

/// A route's path.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern(pub(crate) Vec<Segment>);

impl Pattern {
    /// From a file's path within its folder, less the extension.
    pub(crate) fn parse(path: &[u8]) -> Result<Self, String> {
        let segments = path.split(|byte| *byte == b'/').map(Segment::parse);
        let segments = segments.collect::<Result<Vec<_>, _>>()?;
        for (at, segment) in segments.iter().enumerate() {
            let (Some(name), later) = (segment.parameter(), &segments[at + 1..]) else { continue };
            if matches!(segment, Segment::Rest(_)) && !later.is_empty() {
                return Err(format!(
                    "[...{name}] takes the rest of the URL, so it cannot be a folder"
                ));
            }
            if later.iter().any(|other| other.parameter() == Some(name)) {
                return Err(format!("two parameters are called {name}"));
            }
        }
        Ok(Self(segments))
    }

    pub(crate) fn is_literal(&self) -> bool {
        self.0.iter().all(|segment| segment.parameter().is_none())
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.iter().try_for_each(|segment| match segment {
            Segment::Literal(name) => write!(out, "/{}", String::from_utf8_lossy(name)),
            Segment::Integer(name) => write!(out, "/[{name}=int]"),
            Segment::Any(name) => write!(out, "/[{name}]"),
            Segment::Rest(name) => write!(out, "/[...{name}]"),
        })
    }
}
