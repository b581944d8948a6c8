//! Applying a field's rules to what was sent.

use super::rules::{Field, Rule, Test, Type};
use crate::lisp::{Interp, List, Result, Usage, Value};
use crate::web::app::database;
use crate::web::request::fields::Sent;
use crate::web::response::json::{self, is_literal};

/// A value, or what is wrong with it.
type Checked<T> = std::result::Result<T, Vec<String>>;

/// Text that every database and JSON can hold.
fn text_of(value: &Value) -> Option<&str> {
    std::str::from_utf8(value.as_str()?).ok().filter(|text| !text.contains('\0'))
}

fn is_email(text: &str) -> bool {
    let is_label = |label: &str| {
        let is_plain = label.chars().all(|it| it.is_alphanumeric() || it == '-');
        is_plain && !label.is_empty() && !label.starts_with('-') && !label.ends_with('-')
    };
    let is_atom = |atom: &str| {
        !atom.is_empty()
            && atom.chars().all(|it| it.is_alphanumeric() || "!#$%&'*+/=?^_`{|}~-".contains(it))
    };
    text.len() <= 254
        && text.split_once('@').is_some_and(|(name, host)| {
            name.split('.').all(is_atom) && host.contains('.') && host.split('.').all(is_label)
        })
}

/// Only the web's schemes, so that it is safe as a link.
fn is_url(text: &str) -> bool {
    let is_whole = |url: url::Url| {
        matches!(url.scheme(), "http" | "https")
            && text.get(url.scheme().len()..).is_some_and(|it| it.starts_with("://"))
    };
    !text.contains(|it: char| it.is_whitespace() || it.is_control())
        && url::Url::parse(text).is_ok_and(is_whole)
}

fn is_date(text: &str) -> bool {
    let has_form = matches!(text.as_bytes(), [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _]);
    has_form && !text.starts_with("0000") && text.parse::<jiff::civil::Date>().is_ok()
}

/// The size of an upload. No JSON can pose as one, since it has no symbols for keys.
fn upload_size(lisp: &Interp, value: &Value) -> Option<i64> {
    let mut pairs = value.as_list()?.iter().filter_map(Value::as_list);
    pairs
        .find(|pair| pair.first().is_some_and(|key| is_literal(lisp, key, "length")))?
        .last()?
        .as_int()
}

impl Type {
    fn complaint(self) -> &'static str {
        match self {
            Self::Text => "must be text",
            Self::Integer => "must be an integer",
            Self::Number => "must be a number",
            Self::Boolean => "must be true or false",
            Self::Email => "must be an email address",
            Self::Url => "must be a URL that starts with http:// or https://",
            Self::Date => "must be a date such as 2030-12-31",
            Self::File => "must be a file",
        }
    }

    fn convert(self, lisp: &mut Interp, value: &Value) -> Option<Value> {
        let word = text_of(value).map(str::trim);
        let integer = || match value {
            Value::Int(int) => Some(*int),
            Value::Float(float) => Some(float.get())
                .filter(|it| it.fract() == 0.0 && it.abs() < 9e15)
                .map(|it| it as i64),
            _ => word?.parse().ok(),
        };
        let if_word = |is_right: fn(&str) -> bool| word.filter(|it| is_right(it)).map(Value::from);
        match self {
            Self::Text => word.map(|_| value.clone()),
            Self::Integer => integer().map(Value::Int),
            Self::Number if value.is_number() => Some(value.clone()),
            Self::Number => {
                let float = || word?.parse::<f64>().ok().filter(|it| it.is_finite());
                integer().map(Value::Int).or_else(|| float().map(Value::from))
            }
            Self::Boolean => {
                let written = word.map_or_else(
                    || lisp.name_in(value).map_or_else(|| lisp.plain(value), |it| it.to_vec()),
                    |it| it.into(),
                );
                match &written.to_ascii_lowercase()[..] {
                    b"true" | b"on" | b"yes" | b"1" => Some(Value::TRUE),
                    b"false" | b"off" | b"no" | b"0" => Some(json::boolean(lisp, false)),
                    _ => None,
                }
            }
            Self::Email => if_word(is_email),
            Self::Url => if_word(is_url),
            Self::Date => if_word(is_date),
            Self::File => upload_size(lisp, value).map(|_| value.clone()),
        }
    }
}

/// What `min` and `max` look at, and the words for a limit of it.
fn measure(lisp: &Interp, value: &Value) -> Option<(f64, &'static str, &'static str)> {
    Some(match value {
        Value::Str(text) => (text.lossy().chars().count() as f64, "have", " character"),
        _ if let Some(size) = upload_size(lisp, value) => (size as f64, "have", " byte"),
        Value::List(items) | Value::Array(items) => (items.len() as f64, "have", " item"),
        other => (other.as_float()?, "be", ""),
    })
}

impl Rule {
    fn complain(&self, ours: impl Into<String>) -> String {
        self.message.clone().unwrap_or_else(|| ours.into())
    }

    /// What is wrong with a converted value, if anything.
    fn objection(&self, call: &mut Usage, field: &Field, value: &Value) -> Result<Option<String>> {
        let lisp = call.lisp();
        let shown =
            |lisp: &Interp, value: &Value| String::from_utf8_lossy(&lisp.plain(value)).into_owned();
        let beyond = |limit: &Value, bound: &str, is_beyond: fn(&f64, &f64) -> bool| {
            let ((size, verb, unit), number) = measure(lisp, value).zip(limit.as_float())?;
            let plural = if unit.is_empty() || number == 1.0 { "" } else { "s" };
            is_beyond(&size, &number)
                .then(|| format!("must {verb} {bound} {}{unit}{plural}", shown(lisp, limit)))
        };
        let ours = match &self.test {
            Test::Required | Test::Filled | Test::List | Test::Is(_) => None,
            Test::Min(limit) => beyond(limit, "at least", f64::lt),
            Test::Max(limit) => beyond(limit, "at most", f64::gt),
            Test::OneOf(choices) => {
                let choices: Vec<_> = choices.iter().map(|choice| shown(lisp, choice)).collect();
                (!choices.contains(&shown(lisp, value)))
                    .then(|| format!("must be one of {}", choices.join(", ")))
            }
            Test::Matches(pattern) => {
                let text = shown(lisp, value);
                pattern
                    .find(lisp, text.as_bytes(), 0)?
                    .is_none()
                    .then(|| "is not in the right form".to_owned())
            }
            Test::Unique(table, except) => {
                let wanted = [(
                    field.name.clone(),
                    List::from(vec![field.name.clone().into(), value.clone()]),
                )];
                database(call)?
                    .is_taken(table, &wanted, except)?
                    .then(|| "is already taken".to_owned())
            }
            Test::Function(function) => {
                let value = json::without_literals(lisp, value);
                (!lisp.call(function, &[value])?.is_true()).then(|| "is not valid".to_owned())
            }
        };
        Ok(ours.map(|ours| self.complain(ours)))
    }
}

impl Field {
    fn rule(&self, is_meant: impl Fn(&Test) -> bool) -> Option<&Rule> {
        self.rules.iter().find(|rule| is_meant(&rule.test))
    }

    /// The most exact of its types, with the rule that says so.
    fn kind(&self) -> Option<(Type, &Rule)> {
        let typed = self.rules.iter().filter_map(|rule| {
            if let Test::Is(kind) = rule.test { Some((kind, rule)) } else { None }
        });
        typed.min_by_key(|(kind, _)| *kind == Type::Text)
    }

    /// Its pair, if it was sent.
    pub(super) fn check(
        &self,
        call: &mut Usage,
        sent: Option<Sent>,
    ) -> Result<Checked<Option<Value>>> {
        let list = self.rule(|it| matches!(it, Test::List));
        let value = sent.map(|sent| match sent {
            Sent::Each(values) if list.is_some() => values.into(),
            other => other.into_value(),
        });
        let is_boolean = matches!(self.kind(), Some((Type::Boolean, _)));
        let is_blank = value.as_ref().is_none_or(|value| match value {
            Value::Nil(_) => true,
            Value::List(items) => items.is_empty() && list.is_some(),
            Value::Str(_) => text_of(value).is_some_and(|text| text.trim().is_empty()),
            _ => {
                is_literal(call.lisp(), value, "null")
                    || !is_boolean && is_literal(call.lisp(), value, "false")
            }
        });
        let is_needed = |test: &Test| {
            matches!(test, Test::Required) || matches!(test, Test::Filled) && value.is_some()
        };
        if let Some(rule) = self.rule(is_needed).filter(|_| is_blank) {
            return Ok(Err(vec![rule.complain(if matches!(rule.test, Test::Filled) {
                "may not be blank"
            } else {
                "is required"
            })]));
        }
        let Some(value) = value else { return Ok(Ok(None)) };
        let checked = match list {
            _ if is_blank => Ok(self.blank(value, list.is_some())),
            None => self.check_one(call, &value)?,
            Some(rule) => match value.as_data_list().filter(|_| value.as_object().is_none()) {
                Some(items) => self.check_each(call, items)?,
                None => Err(vec![rule.complain("must be a list")]),
            },
        };
        let name = Value::Str(self.name.clone());
        Ok(checked.map(|value| match is_literal(call.lisp(), &value, "false") {
            true => Some(Value::false_pair(name)),
            false => Some(Value::pair(name, json::without_literals(call.lisp(), &value))),
        }))
    }

    /// What an optional field is when it is left blank: free text stays, and all else is nil.
    fn blank(&self, value: Value, is_list: bool) -> Value {
        let is_free = |rule: &Rule| matches!(rule.test, Test::Is(Type::Text) | Test::Max(_));
        match value {
            _ if is_list => Value::list([]),
            Value::Str(ref text) if text.is_empty() && self.rules.iter().all(is_free) => value,
            Value::Str(_) if self.rules.iter().all(is_free) => "".into(),
            _ => Value::NIL,
        }
    }

    fn check_each(&self, call: &mut Usage, items: &List) -> Result<Checked<Value>> {
        let mut converted = Vec::with_capacity(items.len());
        for item in items.iter() {
            call.lisp().poll()?;
            match self.check_one(call, item)? {
                Ok(item) => converted.push(item),
                failed => return Ok(failed),
            }
        }
        Ok(Ok(Value::json_array(converted)))
    }

    fn check_one(&self, call: &mut Usage, sent: &Value) -> Result<Checked<Value>> {
        // Only a function of the user's can judge what is neither text nor a number.
        let is_judged =
            sent.as_str().is_none() && self.rule(|it| matches!(it, Test::Function(_))).is_some();
        let converted = match self.kind() {
            Some((kind, rule)) => {
                kind.convert(call.lisp(), sent).ok_or_else(|| rule.complain(kind.complaint()))
            }
            None if sent.is_number() || text_of(sent).is_some() || is_judged => Ok(sent.clone()),
            None => Err(Type::Text.complaint().to_owned()),
        };
        let value = match converted {
            Ok(value) => value,
            Err(message) => return Ok(Err(vec![message])),
        };
        let mut messages = Vec::new();
        for rule in &self.rules {
            // These may count on the rules before them.
            if messages.is_empty() || !matches!(rule.test, Test::Unique(..) | Test::Function(_)) {
                messages.extend(rule.objection(call, self, &value)?);
            }
        }
        Ok(if messages.is_empty() { Ok(value) } else { Err(messages) })
    }
}
