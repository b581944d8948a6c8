//! What one `.htaccess` says about access, for a visitor of whom nothing is known: a rule that
//! admits some visitors admits none, and one that refuses some refuses all.

use std::collections::BTreeSet;

use super::syntax::{self, Directive};
use crate::lisp::regex;

/// Modules that every Apache 2.4 has, so that a section for their absence never applies.
const LOADED: [&str; 4] = ["authz_core", "authz_host", "access_compat", "rewrite"];

/// `Order`, `Allow`, `Deny` and `Satisfy`, which a section inherits or replaces as a whole.
#[derive(Clone, Copy, Default)]
struct Hosts {
    denies_last: bool,
    allows: bool,
    denies: bool,
    satisfies_any: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Access {
    require: Option<bool>,
    hosts: Option<Hosts>,
}

impl Access {
    const DENIED: Self = Self {
        require: Some(false),
        hosts: Some(Hosts { denies_last: true, allows: false, denies: true, satisfies_any: false }),
    };

    pub(super) fn then(self, later: Self) -> Self {
        Self { require: later.require.or(self.require), hosts: later.hosts.or(self.hosts) }
    }

    pub(super) fn is_granted(self) -> bool {
        let Hosts { denies_last, allows, denies, satisfies_any } = self.hosts.unwrap_or_default();
        let by_host = if denies_last { allows && !denies } else { allows || !denies };
        let by_require = self.require.unwrap_or(!satisfies_any);
        if satisfies_any { by_host || by_require } else { by_host && by_require }
    }
}

/// A set of what a path can lead to.
#[derive(Clone, Copy)]
pub(super) struct Kinds(u8);

impl Kinds {
    pub(super) const FILE: Self = Self(1);
    pub(super) const FOLDER: Self = Self(2);
    pub(super) const ABSENT: Self = Self(4);
    const ALL: Self = Self(7);

    pub(super) fn has(self, kind: Self) -> bool {
        self.0 & kind.0 != 0
    }

    /// Those for which a rule's conditions hold, unless they ask about anything else.
    fn meeting(conditions: &[&Directive]) -> Option<Self> {
        let (mut all, mut any) = (Self::ALL.0, 0);
        for condition in conditions {
            let [subject, test, flags @ ..] = &condition.arguments[..] else { return None };
            let kind = match (&**subject, test.trim_start_matches('!')) {
                ("%{REQUEST_FILENAME}" | "%{SCRIPT_FILENAME}", "-f") => Self::FILE.0,
                ("%{REQUEST_FILENAME}" | "%{SCRIPT_FILENAME}", "-d") => Self::FOLDER.0,
                _ => return None,
            };
            any |= if test.starts_with('!') { !kind } else { kind };
            if !flags.first().is_some_and(|flags| flags.to_ascii_lowercase().contains("or")) {
                all &= std::mem::take(&mut any);
            }
        }
        Some(Self(all))
    }
}

/// A regular expression that is known to compile.
pub(super) struct Pattern {
    source: String,
    is_negated: bool,
}

impl Pattern {
    /// `if_undecided` is the answer where matching takes too long.
    pub(super) fn matches(&self, text: &[u8], if_undecided: bool) -> bool {
        regex::is_match(self.source.as_bytes(), text)
            .map_or(if_undecided, |it| it != self.is_negated)
    }
}

#[derive(Default)]
pub(super) struct Rules {
    pub(super) folder: Access,
    pub(super) files: Vec<(Pattern, Access)>,
    /// Rewrite rules on the path below the folder, what it must lead to, and whether each forbids it or ends the rewriting.
    pub(super) rewrites: Vec<(Pattern, Kinds, bool)>,
    is_rewriting_off: bool,
    /// Patterns on the whole path that is answered with an error.
    pub(super) refusals: Vec<Pattern>,
    pub(super) ignored: BTreeSet<String>,
    /// What is taken as a denial because it is not understood, by line.
    pub(super) doubts: Vec<(usize, String)>,
    /// Whether the file cannot be used at all, in which case Apache serves nothing below it.
    pub(super) is_broken: bool,
}

fn wildcard(name: &str) -> String {
    let translated =
        name.replace("[!", "[^").replace('.', "\\.").replace('*', ".*").replace('?', ".");
    let quoted = |sign: char| match "+(){}|$".contains(sign) {
        true => format!("\\{sign}"),
        false => sign.into(),
    };
    format!("(?s)^{}$", translated.chars().map(quoted).collect::<String>())
}

fn may_grant(it: &Directive) -> bool {
    let grants = it.is("Require") && it.says("all granted") || it.is("Allow") || it.is("Satisfy");
    grants || it.children.iter().any(may_grant)
}

fn is_error_status(status: &str) -> bool {
    status.eq_ignore_ascii_case("gone") || status.parse().is_ok_and(|code: u16| code >= 400)
}

impl Rules {
    pub(super) fn broken(line: usize, why: String) -> Self {
        Self { is_broken: true, doubts: vec![(line, why)], ..Self::default() }
    }

    pub(super) fn read(text: &str) -> Self {
        if text.contains('\0') {
            return Self::broken(1, "it is not plain text; save it as UTF-8".into());
        }
        match syntax::parse(text) {
            Ok(directives) => {
                let (mut rules, mut folder) = (Self::default(), Access::default());
                rules.apply(&directives, &mut folder);
                rules.rewrites.retain(|_| !rules.is_rewriting_off);
                Self { folder, ..rules }
            }
            Err(line) => Self::broken(line, "this section is not properly closed".into()),
        }
    }

    fn doubt(&mut self, it: &Directive) {
        let end = if it.name.starts_with('<') { ">" } else { "" };
        let what = format!("`{} {}{end}` is not understood", it.name, it.arguments.join(" "));
        self.doubts.push((it.line, what));
    }

    /// For what Apache refuses the whole file over.
    fn reject(&mut self, it: &Directive) {
        self.doubt(it);
        self.is_broken = true;
    }

    fn ignore(&mut self, it: &Directive) {
        let end = if it.name.starts_with('<') { ">" } else { "" };
        self.ignored.insert(format!("{}{end}", it.name));
    }

    fn pattern(&mut self, it: &Directive, source: String, is_negated: bool) -> Pattern {
        if regex::is_match(source.as_bytes(), b"").is_none() {
            self.reject(it);
        }
        Pattern { source, is_negated }
    }

    fn apply(&mut self, directives: &[Directive], access: &mut Access) {
        let mut conditions = Vec::new();
        for it in directives {
            let first = it.arguments.first().map_or("", String::as_str);
            let names_get =
                || it.arguments.iter().any(|method| method == "GET" || method == "HEAD");
            let is_loaded = LOADED.iter().any(|module| first.contains(module));
            match &*it.name.to_ascii_lowercase() {
                "require" | "<requireany" | "<requireall" | "<requirenone" => {
                    access.require = Some(self.grants(it) || access.require == Some(true));
                }
                "order" => {
                    let denies_last = !it.arguments.concat().eq_ignore_ascii_case("deny,allow");
                    access.hosts.get_or_insert_default().denies_last = denies_last;
                }
                "satisfy" => access.hosts.get_or_insert_default().satisfies_any = it.says("any"),
                name @ ("allow" | "deny") => {
                    let (hosts, is_all) =
                        (access.hosts.get_or_insert_default(), it.says("from all"));
                    hosts.allows |= name == "allow" && is_all;
                    hosts.denies |= name == "deny";
                    if !is_all {
                        self.doubt(it);
                    }
                }
                "<files" | "<filesmatch" => self.add_files(it),
                "<ifmodule" if !first.starts_with('!') && (is_loaded || !may_grant(it)) => {
                    self.apply(&it.children, access)
                }
                "<ifmodule" if is_loaded => {}
                "<limit" if names_get() => self.apply(&it.children, access),
                "<limitexcept" if !names_get() => self.apply(&it.children, access),
                "<limit" | "<limitexcept" => self.ignore(it),
                name if name.starts_with('<') => self.apply_perhaps(it, access),
                "sslrequire" | "sslrequiressl" => {
                    self.doubt(it);
                    *access = Access::DENIED;
                }
                "rewritecond" => conditions.push(it),
                "rewriterule" => {
                    self.add_rewrite(it, Kinds::meeting(&std::mem::take(&mut conditions)))
                }
                "redirect" if it.arguments.len() == 1 && is_error_status(first) => {
                    self.refusals.push(Pattern { source: String::new(), is_negated: false })
                }
                name @ ("redirect" | "redirectmatch")
                    if let [status, path, ..] = &it.arguments[..]
                        && is_error_status(status) =>
                {
                    let prefix = || format!("^\\Q{}\\E(/|$)", path.trim_end_matches('/'));
                    let pattern = self.pattern(
                        it,
                        if name == "redirect" { prefix() } else { path.clone() },
                        false,
                    );
                    self.refusals.push(pattern);
                }
                "rewriteengine" => self.is_rewriting_off = it.says("off"),
                "rewritebase" => {}
                name if ["require", "deny"]
                    .iter()
                    .any(|it| strsim::osa_distance(name, it) == 1) =>
                {
                    self.reject(it)
                }
                _ => self.ignore(it),
            }
        }
    }

    /// A section that applies under some condition: what it denies is denied, and it grants nothing.
    fn apply_perhaps(&mut self, section: &Directive, access: &mut Access) {
        let (mut inner, known) = (Access::default(), self.files.len());
        self.apply(&section.children, &mut inner);
        let added = self.files.split_off(known);
        self.files.extend(added.into_iter().filter(|(_, access)| !access.is_granted()));
        if inner.is_granted() {
            return self.ignore(section);
        }
        self.doubt(section);
        // As a section of its own, so that no later line of this one undoes it.
        self.files.push((Pattern { source: String::new(), is_negated: false }, Access::DENIED));
        *access = Access::DENIED;
    }

    fn grants(&mut self, it: &Directive) -> bool {
        let children: Vec<bool> = it.children.iter().map(|child| self.grants(child)).collect();
        if it.is("<RequireAny") || it.is("<RequireAll") {
            return children.contains(&true)
                && (it.is("<RequireAny") || !children.contains(&false));
        }
        if !(it.is("Require") && (it.says("all granted") || it.says("all denied"))) {
            self.doubt(it);
        }
        it.is("Require") && it.says("all granted")
    }

    fn add_files(&mut self, section: &Directive) {
        let source = match &section.arguments[..] {
            [name] if section.is("<Files") => wildcard(name),
            [pattern] => pattern.clone(),
            [tilde, pattern] if tilde == "~" => pattern.clone(),
            _ => "(".to_owned(),
        };
        let (pattern, mut access) = (self.pattern(section, source, false), Access::default());
        self.apply(&section.children, &mut access);
        self.files.push((pattern, access));
    }

    fn add_rewrite(&mut self, rule: &Directive, kinds: Option<Kinds>) {
        let [pattern, substitute, flags, ..] = &rule.arguments[..] else {
            return self.ignore(rule);
        };
        if flags.starts_with('[') && !flags.ends_with(']') {
            return self.reject(rule);
        }
        let flags = flags.trim_matches(['[', ']']).to_ascii_lowercase();
        let has = |names: &[&str]| flags.split(',').any(|flag| names.contains(&flag));
        let mut statuses = flags
            .split(',')
            .filter_map(|flag| flag.strip_prefix("r=").or(flag.strip_prefix("redirect=")));
        let forbids = has(&["f", "forbidden", "g", "gone"]) || statuses.any(is_error_status);
        let matters = forbids || substitute == "-" && has(&["l", "last", "end"]);
        let Some(kinds) = kinds.filter(|_| matters) else { return self.ignore(rule) };
        let case = if has(&["nc", "nocase"]) { "(?i)" } else { "" };
        let source = format!("{case}{}", pattern.strip_prefix('!').unwrap_or(pattern));
        let pattern = self.pattern(rule, source, pattern.starts_with('!'));
        self.rewrites.push((pattern, kinds, forbids));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        /// No line here grants anything, so none may undo the denial, however garbled the file is.
        #[test]
        fn a_denial_survives_any_other_text(
            text in r#"(<Files|<If|</Files>|</If>|<RequireAll>|</RequireAll>|Require|Order|RewriteRule|[ "'\\>#(é\n]|\n){0,16}"#
        ) {
            let rules = Rules::read(&format!("Require all denied\n{text}"));
            prop_assert!(rules.is_broken || !rules.folder.is_granted());
        }
    }
}
