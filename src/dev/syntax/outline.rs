//! Which lists of a file are calls, and which names it binds.

use super::{Name, Node, Shape, context_named};

pub(in crate::dev) struct Call<'a> {
    pub(in crate::dev) start: usize,
    /// The head, and then the operands.
    pub(in crate::dev) items: &'a [Node],
    /// The context that it is read in.
    pub(in crate::dev) context: &'a str,
    /// The number of the call that it is an operand of.
    parent: Option<usize>,
}

impl<'a> Call<'a> {
    pub(in crate::dev) fn head(&self) -> Option<&'a Name> {
        self.items.first()?.name()
    }

    /// Whether it calls one of these, with whatever prefix.
    pub(in crate::dev) fn is(&self, names: &[&str]) -> bool {
        self.head().is_some_and(|head| names.contains(&&*head.base))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::dev) enum Role {
    Function,
    Macro,
    Parameter,
    /// Of `let` or a loop.
    Local,
    Assigned,
}

pub(in crate::dev) struct Binding<'a> {
    pub(in crate::dev) name: &'a Name,
    pub(in crate::dev) start: usize,
    pub(in crate::dev) role: Role,
    pub(in crate::dev) context: &'a str,
    /// The number of the call that binds it.
    pub(in crate::dev) call: usize,
}

impl Binding<'_> {
    /// The context that it is in, unless the name is a global.
    pub(in crate::dev) fn home(&self) -> &str {
        context_named(self.name.prefix.as_deref().unwrap_or(self.context))
    }
}

#[derive(Default)]
pub(in crate::dev) struct Outline<'a> {
    pub(in crate::dev) calls: Vec<Call<'a>>,
    pub(in crate::dev) bindings: Vec<Binding<'a>>,
    /// The names in quoted data, which the program may define in ways that cannot be followed.
    pub(in crate::dev) quoted: Vec<&'a Name>,
    context: &'a str,
}

impl<'a> Outline<'a> {
    pub(in crate::dev) fn of(forms: &'a [Node], context: &'a str) -> Self {
        let mut outline = Self { context, ..Self::default() };
        for form in forms {
            outline.expression(form, None);
            if let Some([head, name]) = form.list()
                && head.word() == "context"
                && let Some(name) = name.unquoted().name()
            {
                outline.context = context_named(&name.base);
            }
        }
        outline
    }

    /// The calls around this one, from the inside out.
    pub(in crate::dev) fn around(&self, call: &Call) -> impl Iterator<Item = &Call<'a>> {
        let numbered = |number: Option<usize>| number.map(|number| &self.calls[number]);
        std::iter::successors(numbered(call.parent), move |call| numbered(call.parent))
    }

    fn expressions(&mut self, nodes: impl IntoIterator<Item = &'a Node>, parent: usize) {
        nodes.into_iter().for_each(|node| self.expression(node, Some(parent)));
    }

    fn data(&mut self, node: &'a Node) {
        self.quoted.extend(node.descendants().filter_map(Node::name));
    }

    fn bind(&mut self, node: &'a Node, role: Role, call: usize) {
        let (start, context) = (node.start, self.context);
        self.bindings.extend(node.name().map(|name| Binding { name, start, role, context, call }));
    }

    /// `name`, or `(name expression ...)`.
    fn declaration(&mut self, node: &'a Node, role: Role, call: usize) {
        let (name, values) = node.list().and_then(<[Node]>::split_first).unwrap_or((node, &[]));
        self.bind(name, role, call);
        self.expressions(values, call);
    }

    fn expression(&mut self, node: &'a Node, parent: Option<usize>) {
        match &node.shape {
            Shape::Echo(items) => items.iter().for_each(|item| self.expression(item, parent)),
            Shape::Quote(_) => self.data(node),
            Shape::List(items) if let Some((head, operands)) = items.split_first() => {
                self.calls.push(Call { start: node.start, items, context: self.context, parent });
                let call = self.calls.len() - 1;
                self.expression(head, Some(call));
                let rest = self.special_operands(head.word(), operands, call);
                self.expressions(rest, call);
            }
            _ => {}
        }
    }

    /// Takes the operands that are not simply evaluated, and gives the others.
    fn special_operands(&mut self, head: &str, operands: &'a [Node], call: usize) -> &'a [Node] {
        let Some((first, rest)) = operands.split_first() else { return operands };
        let listed = first.list().unwrap_or_default();
        match head {
            "quote" => self.data(first),
            "define" | "define-macro" | "macro"
                if let Some((name, parameters)) = listed.split_first() =>
            {
                self.bind(name, if head == "define" { Role::Function } else { Role::Macro }, call);
                parameters.iter().for_each(|it| self.declaration(it, Role::Parameter, call));
            }
            "fn" | "lambda" | "fn-macro" | "lambda-macro" => {
                listed.iter().for_each(|it| self.declaration(it, Role::Parameter, call))
            }
            "local" => listed.iter().for_each(|it| self.bind(it, Role::Local, call)),
            "let" | "letn" | "letex" => {
                let mut items = listed.iter();
                while let Some(item) = items.next() {
                    self.declaration(item, Role::Local, call);
                    self.expressions(item.name().and_then(|_| items.next()), call);
                }
            }
            "dolist" | "dotimes" | "dostring" | "dotree" | "doargs" | "for" => {
                self.declaration(first, Role::Local, call)
            }
            "set" | "setq" | "setf" | "define" => {
                for pair in operands.chunks(2) {
                    let is_quoted = matches!(pair[0].shape, Shape::Quote(_));
                    let is_macro = pair
                        .get(1)
                        .and_then(Node::list)
                        .and_then(<[Node]>::first)
                        .is_some_and(|it| it.word().ends_with("-macro"));
                    match pair[0].unquoted().name().filter(|_| is_quoted == (head == "set")) {
                        Some(_) => self.bind(
                            pair[0].unquoted(),
                            if is_macro { Role::Macro } else { Role::Assigned },
                            call,
                        ),
                        None => self.expression(&pair[0], Some(call)),
                    }
                    self.expressions(pair.get(1), call);
                }
                return &[];
            }
            "inc" | "dec" | "++" | "--" | "extend" | "push" | "catch" => {
                let target =
                    if ["push", "catch"].contains(&head) { rest.first() } else { Some(first) };
                let is_named =
                    |it: &&Node| matches!(it.shape, Shape::Quote(_)) == (head == "catch");
                target
                    .filter(is_named)
                    .into_iter()
                    .for_each(|it| self.bind(it.unquoted(), Role::Assigned, call));
                return operands;
            }
            "cond" => {
                self.expressions(operands.iter().filter_map(Node::list).flatten(), call);
                return &[];
            }
            "case" => {
                self.expression(first, Some(call));
                self.expressions(rest.iter().filter_map(|it| it.list()?.get(1..)).flatten(), call);
                return &[];
            }
            _ => return operands,
        }
        rest
    }
}
