//! Declarations and the specification.

use pslice_number::Number;
use rustc_hash::FxHashSet;

use super::{Binding, Checker, Overrides};
use crate::tree::{self, ExprRef, Item, Statement};
use crate::{Bound, Correctness, ExprKind, Role, Span, Type, Variable};

/// The expressions of the specification that overrides give.
pub(super) struct Overriding {
    pub pre: Option<ExprRef>,
    pub post: Option<ExprRef>,
    pub requires: Option<ExprRef>,
    pub within: Option<ExprRef>,
}

impl<'a> Checker<'a> {
    pub(super) fn header(&mut self, overrides: &Overrides, overriding: Overriding) {
        let items = self.items();
        self.program.layout.header_end = items.last().map(|(_, span)| span.end());
        for (item, _) in &items {
            self.declaration(item);
        }

        let (mut written_pre, mut written_post, mut correctness, mut bound) =
            (None, None, None, None);
        let (mut written_requires, mut within) = (None, None);
        for &(item, span) in &items {
            let (word, repeated) = match item {
                Item::Pre(expr) => ("pre", written_pre.replace((*expr, span)).is_some()),
                Item::Post(expr) => ("post", written_post.replace((*expr, span)).is_some()),
                Item::Requires(expr) => {
                    ("requires", written_requires.replace((*expr, span)).is_some())
                }
                Item::Correctness(word) => {
                    ("correctness", correctness.replace((*word, span)).is_some())
                }
                Item::Bound(word) => {
                    ("bound", bound.replace((*word, span)).is_some() || within.is_some())
                }
                Item::Within(expr) => {
                    ("bound", within.replace((*expr, span)).is_some() || bound.is_some())
                }
                Item::Declare { .. } | Item::Const(..) => continue,
            };
            if repeated {
                self.fail::<()>(span, format!("`{word}` is given twice"));
            }
        }

        let choices = [Correctness::Total, Correctness::Partial];
        let chosen = self.setting(
            "correctness",
            &choices,
            Correctness::keyword,
            correctness,
            overrides.correctness,
        );
        self.program.correctness = chosen;
        self.bound(bound, within, overrides.bound, overriding.within);
        let post = self.in_force("post", written_post, overriding.post);
        let pre = self.in_force("pre", written_pre, overriding.pre);
        let requires = self.in_force("requires", written_requires, overriding.requires);
        self.declare_cost(post);
        self.program.post = post.and_then(|post| self.expectation(post));
        self.program.pre = pre.and_then(|pre| self.expectation(pre));
        self.program.requires = requires.and_then(|requires| self.condition(requires));
    }

    /// Settles the bound and its tolerance. An option of either kind replaces an item of either kind.
    fn bound(
        &mut self,
        written: Option<(Span, Span)>,
        written_within: Option<(ExprRef, Span)>,
        option: Option<Bound>,
        option_within: Option<ExprRef>,
    ) {
        let choices = [Bound::Lower, Bound::Upper, Bound::Exact];
        self.program.bound = self.setting("bound", &choices, Bound::keyword, written, None);
        let item = written.map(|(_, span)| span).or(written_within.map(|(_, span)| span));
        let tolerance = match (option_within, option) {
            (Some(tolerance), _) => {
                let text = self.source.snippet(self.tree.span(tolerance));
                self.rewrite_item(item, format!("bound within {text}"));
                tolerance
            }
            (None, Some(bound)) => {
                self.program.bound = bound;
                return self.rewrite_item(item, format!("bound {}", bound.keyword()));
            }
            (None, None) if let Some((tolerance, _)) = written_within => tolerance,
            (None, None) => return,
        };
        let Some(checked) = self.closed(tolerance) else { return };
        if self.number(checked).is_none_or(Number::is_negative) {
            self.fail::<()>(
                self.tree.span(tolerance),
                "a tolerance is a number that is not negative",
            );
        }
        (self.program.bound, self.program.tolerance) = (Bound::Exact, Some(checked));
    }

    fn items(&mut self) -> Vec<(&'a Item, Span)> {
        let mut items = Vec::new();
        let mut in_body = false;
        let is_sound = self.errors.is_empty();
        for &statement in &self.tree.top {
            match self.tree.statement(statement) {
                (Statement::Item(item), span) => {
                    if in_body && is_sound {
                        self.misplaced_item::<()>(span);
                    }
                    items.push((item, span));
                }
                _ => in_body = true,
            }
        }
        items
    }

    pub(super) fn misplaced_item<T>(&mut self, span: Span) -> Option<T> {
        self.fail(span, "this belongs in the header, before the first statement")
    }

    /// The expression that the option gives, or else the one that is written.
    fn in_force(
        &mut self,
        word: &str,
        written: Option<(ExprRef, Span)>,
        option: Option<ExprRef>,
    ) -> Option<ExprRef> {
        if let Some(option) = option {
            let text = self.source.snippet(self.tree.span(option));
            self.rewrite_item(written.map(|(_, span)| span), format!("{word} {text}"));
        }
        option.or(written.map(|(expr, _)| expr))
    }

    /// The choice that the option makes, or else the one that is written, or else the first.
    fn setting<T: Copy>(
        &mut self,
        word: &str,
        choices: &[T],
        spell: fn(T) -> &'static str,
        written: Option<(Span, Span)>,
        option: Option<T>,
    ) -> T {
        if let Some(choice) = option {
            self.rewrite_item(written.map(|(_, span)| span), format!("{word} {}", spell(choice)));
        }
        let written = written.and_then(|(value, _)| {
            choices.iter().copied().find(|&choice| spell(choice) == self.name(value)).or_else(
                || {
                    let all: Vec<_> =
                        choices.iter().map(|&choice| format!("`{}`", spell(choice))).collect();
                    self.fail(value, format!("`{word}` is {}", all.join(" or ")))
                },
            )
        });
        option.or(written).unwrap_or(choices[0])
    }

    fn rewrite_item(&mut self, written: Option<Span>, item: String) {
        match written {
            Some(span) => self.program.layout.replacements.push((span, item)),
            None => self.program.layout.new_items.push(item + ";"),
        }
    }

    fn declaration(&mut self, item: &Item) {
        match item {
            Item::Declare { is_param, names, ty } => {
                let ty = self.ty(ty);
                for &tree::Target { name: span, index: length } in names {
                    let binding = ty.clone().and_then(|ty| match length {
                        Some(length) => self.declare_array(span, length, &ty, *is_param),
                        None => {
                            let name = self.name(span).to_owned();
                            let variable =
                                Variable { name, ty, is_param: *is_param, span, role: Role::Plain };
                            Some(Binding::Variable(self.new_variable(variable)))
                        }
                    });
                    self.bind(span, binding);
                }
            }
            Item::Const(name, value) => {
                let binding = match self.tree.expr(*value).0 {
                    tree::Expr::Table(entries) => self.declare_table(entries),
                    _ => self.closed(*value).map(Binding::Constant),
                };
                self.bind(*name, binding);
            }
            _ => {}
        }
    }

    fn bind(&mut self, span: Span, binding: Option<Binding>) {
        let name = self.name(span);
        if self.names.insert(name, binding.unwrap_or(Binding::Broken)).is_some() {
            self.fail::<()>(span, format!("`{name}` is declared twice"));
        }
    }

    fn ty(&mut self, ty: &tree::Type) -> Option<Type> {
        match ty {
            tree::Type::Named(span) => match self.name(*span) {
                "bool" => Some(Type::Bool),
                "int" => Some(Type::Int { low: None, high: None }),
                "nat" => Some(Type::Int { low: Some(Number::ZERO), high: None }),
                "real" => Some(Type::Real),
                other => {
                    let hint =
                        "the types are bool, int, nat, real, int[LOW..HIGH] and {\"a\", \"b\"}";
                    self.fail_with(*span, format!("`{other}` is not a type"), Some(hint.into()))
                }
            },
            tree::Type::Range(span, ..) if self.name(*span) != "int" => {
                self.fail(*span, "only `int` takes a range")
            }
            tree::Type::Range(_, low, high) => {
                let (low, high) = self.range(*low, *high)?;
                Some(Type::Int { low: Some(low), high: Some(high) })
            }
            tree::Type::Enumeration(values) => {
                let (mut symbols, mut seen) = (Vec::new(), FxHashSet::default());
                for &value in values {
                    let (expr, span) = self.tree.expr(value);
                    if !matches!(expr, tree::Expr::String) {
                        let hint = format!("write {}", crate::quote_string(self.name(span)));
                        return self.fail_with(
                            span,
                            "a value of an enumeration goes in quotes",
                            Some(hint),
                        );
                    }
                    let symbol = self.symbol(span);
                    if !seen.insert(symbol) {
                        return self.fail(span, "this value is listed twice");
                    }
                    symbols.push(symbol);
                }
                Some(Type::Enumeration(symbols))
            }
        }
    }

    /// Two constant integers, the first not above the second.
    pub(super) fn range(&mut self, low: ExprRef, high: ExprRef) -> Option<(Number, Number)> {
        let span = self.tree.span(low).to(self.tree.span(high));
        let [low, high] = [low, high].map(|end| {
            let value = self.closed(end)?;
            match &self.program[value].kind {
                ExprKind::Number(whole) if whole.is_integer() => Some(whole.clone()),
                _ => self.fail(self.tree.span(end), "the end of a range must be a whole number"),
            }
        });
        let (low, high) = (low?, high?);
        if low > high {
            let (low, high) = (low.abridged(), high.abridged());
            return self.fail(span, format!("the range from {low} to {high} is empty"));
        }
        Some((low, high))
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::read;

    #[track_caller]
    fn check(header: &str, expected: &str) {
        let described = read(header, |program| {
            let types: Vec<_> = program.variables().map(|id| &program[id].ty).collect();
            format!("{} {} {types:?}", program.bound().keyword(), program.correctness().keyword())
        });
        assert_eq!(described, expected);
    }

    #[test]
    fn a_header_sets_types_and_the_kind_of_claim() {
        check("", "lower total []");
        check("post b; correctness partial; bound exact; var b: bool", "exact partial [Bool]");
        check("var n: nat", "lower total [Int { low: Some(0), high: None }]");
        check(
            "const N = 2; var x: int[-N..N]",
            "lower total [Int { low: Some(-2), high: Some(2) }]",
        );
    }

    #[test]
    fn nothing_is_said_twice_or_too_late() {
        check("pre 1; pre 0", "<pre 0> `pre` is given twice");
        check("var x: int; const x = 1", "<x> `x` is declared twice");
        check("var e: {\"a\", \"a\"}", "<\"a\"> this value is listed twice");
        check("skip; post 1", "<post 1> this belongs in the header, before the first statement");
    }

    #[test]
    fn a_type_must_have_values() {
        check("var x: int[1..0]", "<1..0> the range from 1 to 0 is empty");
        check("var x: int[0..0.5]", "<0.5> the end of a range must be a whole number");
        check("var x: real[0..1]", "<real> only `int` takes a range");
        check("correctness full", "<full> `correctness` is `total` or `partial`");
    }
}
