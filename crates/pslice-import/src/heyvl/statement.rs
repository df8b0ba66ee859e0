//! The body of a procedure, as lines of pWhile.

use std::collections::BTreeSet;

use pslice_syntax::{Diagnostic, Span};

use super::claim::{Kind, with_cost};
use super::expression::{self, Expression};
use super::lexicon::UNSUPPORTED;
use super::sampling;
use super::scope::Scope;
use super::value::{States, Type};
use crate::text::indentation;
use crate::tokens::{Result, Tokens, is_name};

/// The `where` of a loop. It is written last, since it speaks of variables that are declared later.
pub struct Region {
    /// The place of the piece that has the invariant.
    piece: usize,
    /// Where the invariant is finite and defined.
    states: States,
    in_scope: BTreeSet<usize>,
}

pub struct Body<'r, 'a> {
    pub tokens: &'r mut Tokens<'a>,
    pub scope: Scope<'a>,
    pub kind: Kind,
    /// The name of the procedure's calculus, such as `wlp`, if it has one.
    pub calculus: &'a str,
    pub has_tick: bool,
    /// Whether a statement here is pinned, since others have `@slice_verify`.
    pub pins: bool,
    /// Pieces of pWhile, each with the text that it stands for.
    pub pieces: Vec<(Span, String)>,
    pub regions: Vec<Region>,
    /// Whether a `coproc` must be a claim about a value, even if `post` is a probability.
    pub may_exceed_one: bool,
    /// Whether it has a loop or an `assert`, or is a `proc` that may go wrong in another way.
    pub may_not_finish: bool,
    pub indent: usize,
    pub open_loops: usize,
}

impl<'a> AsMut<Tokens<'a>> for Body<'_, 'a> {
    fn as_mut(&mut self) -> &mut Tokens<'a> {
        self.tokens
    }
}

impl Body<'_, '_> {
    /// Starts a line for the text from `start` to the last token.
    fn line(&mut self, start: Span, text: &str) {
        let indent = indentation(self.indent);
        self.pieces
            .push((start.to(self.tokens.previous().max(start)), format!("\n{indent}{text}")));
    }

    fn pinned_line(&mut self, start: Span, text: &str) {
        if self.pins {
            self.line(start, "// pslice: keep");
        }
        self.line(start, text);
    }

    fn unsupported(&self, span: Span, what: &str) -> Diagnostic {
        self.tokens.source.error(span, format!("{what} is not supported"))
    }

    /// Refuses to read an `EUReal` that may still have its initial value, which may be infinite.
    pub fn require_finite(&self, read: &[(usize, Span)]) -> Result<()> {
        let may_be_infinite = |place: usize| {
            self.scope.all[place].ty == Type::EUReal && !self.scope.finite.contains(&place)
        };
        match read.iter().find(|&&(place, _)| may_be_infinite(place)) {
            Some(&(_, span)) => Err(self
                .unsupported(span, "reading an `EUReal` that may be infinite")
                .help("declare it as `UReal`")),
            None => Ok(()),
        }
    }

    fn expression(&mut self, wanted: Type) -> Result<Expression> {
        let expression = expression::read(self.tokens, &self.scope, wanted)?;
        self.may_not_finish |=
            self.kind == Kind::Lower && expression.value.undefined != States::None;
        self.require_finite(&expression.read).map(|()| expression)
    }

    fn finite(&mut self, wanted: Type) -> Result<String> {
        self.expression(wanted)?.finite_text(self.tokens.source)
    }

    /// Reads something whose declarations end with it.
    fn scoped(&mut self, read: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let opening = self.scope.open();
        read(self)?;
        self.scope.close(opening);
        Ok(())
    }

    /// The statements between braces, in a scope of their own.
    fn statements(&mut self) -> Result<()> {
        self.scoped(Self::statements_in_this_scope)
    }

    pub fn statements_in_this_scope(&mut self) -> Result<()> {
        let opening = self.tokens.span();
        self.tokens.expect("{")?;
        while !self.tokens.eat("}") {
            if self.tokens.peek().is_empty() {
                return Err(self.tokens.source.error(opening, "this `{` is never closed"));
            }
            Tokens::nested(self, Self::statement)?;
        }
        Ok(())
    }

    /// The same as the inside of a block of pWhile, whose last line is `closing`.
    fn block(&mut self, closing: &str) -> Result<()> {
        self.indent += 1;
        self.statements()?;
        self.indent -= 1;
        self.line(self.tokens.previous(), closing);
        Ok(())
    }

    fn statement(&mut self) -> Result<()> {
        let (start, word) = (self.tokens.span(), self.tokens.peek());
        match word {
            "{" => self.statements(),
            "@" => self.annotated(),
            "var" => self.declaration(),
            "if" => self.conditional(),
            "tick" => self.tick(),
            "assert" => self.assertion(),
            "while" => Err(self.unsupported(start, "a `while` with no `@invariant`")),
            _ if UNSUPPORTED.contains(&word) => Err(self.unsupported(start, &format!("`{word}`"))),
            // Before Caesar 4 it was no keyword, so it may be a variable.
            "weigh" if self.tokens.ahead(1) != "=" => Err(self.unsupported(start, "`weigh`")),
            _ if is_name(word) && ["(", ","].contains(&self.tokens.ahead(1)) => {
                Err(self.unsupported(start, "the call of a procedure"))
            }
            _ if is_name(word) => {
                let target = expression::find(self.tokens, &self.scope)?;
                self.tokens.expect("=")?;
                let assigned = self.right_hand_side(self.scope.all[target].ty)?;
                self.assign(start, target, &assigned)
            }
            _ => Err(self.tokens.unexpected("a statement")),
        }
    }

    /// An annotated statement has a scope of its own.
    fn annotated(&mut self) -> Result<()> {
        let start = self.tokens.span();
        self.tokens.take();
        let (name, pinned_before) = (self.tokens.name()?, self.pins);
        match name {
            "invariant" => return self.repetition(start),
            "slice_verify" => self.pins = false,
            // These bear only on Caesar's messages.
            "slice_error" | "error_msg" | "success_msg" => {}
            _ => {
                return Err(
                    self.unsupported(start.to(self.tokens.previous()), &format!("`@{name}`"))
                );
            }
        }
        if self.tokens.peek() == "(" {
            self.tokens.skip(self.tokens.past_group(0));
        }
        self.scoped(|body| Tokens::nested(body, Self::statement))?;
        self.pins = pinned_before;
        Ok(())
    }

    /// With no value it does nothing, even in a loop: the variable has one initial value.
    fn declaration(&mut self) -> Result<()> {
        let start = self.tokens.span();
        self.tokens.take();
        let declaration = self.scope.read_declaration(self.tokens)?;
        let ty = declaration.ty;
        let assigned = if self.tokens.eat("=") { Some(self.right_hand_side(ty)?) } else { None };
        let target = self.scope.declare(declaration, false);
        let Some(assigned) = assigned else {
            self.scope.uninitialised.insert(target);
            return Ok(());
        };
        self.assign(start, target, &assigned)
    }

    fn assign(&mut self, start: Span, target: usize, assigned: &str) -> Result<()> {
        if self.scope.all[target].ty == Type::EUReal {
            // Caesar's loop rule would ask about an infinite value of it.
            if self.open_loops > 0 {
                return Err(self
                    .unsupported(start, "assigning an `EUReal` in a loop")
                    .help("declare it as `UReal`"));
            }
            self.scope.finite.insert(target);
        }
        self.pinned_line(start, &format!("{} {assigned};", self.scope.all[target].name));
        Ok(())
    }

    /// What follows the target in pWhile, as in `:= 1`.
    fn right_hand_side(&mut self, wanted: Type) -> Result<String> {
        let start = self.tokens.span();
        if !expression::starts_sampling(self.tokens, &self.scope) {
            return Ok(format!(":= {}", self.finite(wanted)?));
        }
        if self.kind == Kind::Certain {
            let hint = "an infinite `post` asks only for a positive probability; \
                        for probability 1, write `pre 1` and `post [G]`";
            return Err(self
                .unsupported(start, "chance in a `proc` whose `post` is `?(..)` or missing")
                .help(hint));
        }
        let sampling = sampling::read(self.tokens, &self.scope, wanted)?;
        self.require_finite(&sampling.read)?;
        self.may_exceed_one |= sampling.may_exceed_one;
        self.may_not_finish |= self.kind == Kind::Lower && sampling.may_exceed_one;
        Ok(format!("~ {}", sampling.distribution))
    }

    fn conditional(&mut self) -> Result<()> {
        let start = self.tokens.span();
        self.tokens.take();
        if let choice @ ("⊓" | "⊔" | "+" | "⊕") = self.tokens.peek() {
            let kind =
                if ["⊓", "⊔"].contains(&choice) { "nondeterministic" } else { "additive" };
            return Err(self.tokens.unsupported(&format!("the {kind} choice `if {choice}`")));
        }
        let guard = self.finite(Type::Bool)?;
        self.line(start, &format!("if ({guard}) {{"));
        let finite_before = self.scope.finite.clone();
        let has_empty_else = self.tokens.ahead(self.tokens.past_group(0) + 2) == "}";
        self.block(if has_empty_else { "}" } else { "} else {" })?;
        let finite_after_then = std::mem::replace(&mut self.scope.finite, finite_before);
        self.tokens.expect("else")?;
        if has_empty_else {
            self.statements()?
        } else {
            self.block("}")?
        }
        self.scope.finite = &self.scope.finite & &finite_after_then;
        Ok(())
    }

    fn tick(&mut self) -> Result<()> {
        let start = self.tokens.span();
        if self.kind == Kind::Certain {
            return Err(
                self.unsupported(start, "`tick` in a `proc` whose `post` is `?(..)` or missing")
            );
        }
        self.tokens.take();
        let amount = self.finite(Type::EUReal)?;
        self.line(start, &format!("tick({amount});"));
        Ok(())
    }

    /// Where its condition is false, `assert ?(G)` makes the rest of the run worth 0.
    fn assertion(&mut self) -> Result<()> {
        let start = self.tokens.span();
        self.tokens.take();
        let Expression { value, span, .. } = self.expression(Type::EUReal)?;
        if !value.is_two_valued() {
            return Err(self.unsupported(span, "an `assert` of anything but `?(G)`"));
        }
        self.may_not_finish = true;
        match self.kind {
            // Under an upper bound, that is what a run that never ends is worth.
            Kind::Upper => {
                let invariant = if self.has_tick { " invariant cost" } else { "" };
                self.line(start, "// pslice: keep");
                self.line(
                    start,
                    &format!(
                        "if ({}) {{ while (true){invariant} {{ }} }}",
                        value.infinite.not().text()
                    ),
                );
            }
            // A run that goes wrong would lose what it has cost so far.
            Kind::Lower if self.has_tick => {
                return Err(self.unsupported(start, "`assert` in a `proc` with `tick`"));
            }
            Kind::Lower | Kind::Certain => {
                self.line(start, &format!("assert({});", value.infinite.text()))
            }
        }
        Ok(())
    }

    /// A loop, from the parenthesis after the `@invariant` at `annotation`.
    fn repetition(&mut self, annotation: Span) -> Result<()> {
        if !self.calculus.is_empty() && (self.kind == Kind::Upper) == (self.calculus == "wlp") {
            let message =
                format!("`@invariant` is not sound for this bound under `@{}`", self.calculus);
            return Err(self.tokens.source.error(annotation, message));
        }
        self.tokens.expect("(")?;
        let invariant = self.expression(Type::EUReal)?;
        let (text, states) = self.invariant(&invariant)?;
        self.tokens.expect(")")?;
        let start = self.tokens.span();
        self.tokens.expect("while")?;
        let guard = self.finite(Type::Bool)?;
        self.line(start, &format!("while ({guard})"));
        let (piece, in_scope) = (self.pieces.len(), self.scope.in_open_blocks());
        self.regions.push(Region { piece, states, in_scope });
        self.pieces.push((invariant.span, format!(" invariant {text}")));
        self.pieces.push((self.tokens.span(), " {".to_owned()));
        if self.pins {
            self.indent += 1;
            self.pinned_line(self.tokens.span(), "skip;");
            self.indent -= 1;
        }
        // A probability's invariant would have to lie between 0 and 1, which Caesar does not ask.
        self.may_exceed_one = true;
        self.may_not_finish = true;
        self.open_loops += 1;
        self.block("}")?;
        self.open_loops -= 1;
        Ok(())
    }

    /// An invariant in pWhile, and the states of which it speaks.
    fn invariant(&self, invariant: &Expression) -> Result<(String, States)> {
        let Expression { value, span, divisor_that_changes, .. } = invariant;
        if let Some(divisor) = divisor_that_changes {
            return Err(self.unsupported(
                *divisor,
                "a divisor in an invariant that mentions more than the inputs",
            ));
        }
        Ok(match self.kind {
            Kind::Upper => (with_cost(&value.text), value.infinite.or(&value.undefined).not()),
            Kind::Lower if value.infinite == States::None => {
                (value.undefined.choose("0", &value.text), States::All)
            }
            Kind::Certain if value.is_two_valued() => {
                (format!("[{}]", value.infinite.and(&value.undefined.not()).text()), States::All)
            }
            Kind::Lower | Kind::Certain => {
                return Err(
                    self.unsupported(*span, "a `proc` that mixes finite bounds with infinite ones")
                );
            }
        })
    }

    /// Gives each loop its `where`, with the signs of the variables whose values may be read after it.
    pub fn write_regions(&mut self) {
        for Region { piece, states, in_scope } in self.regions.drain(..) {
            let variables =
                in_scope.union(&self.scope.uninitialised).map(|&place| &self.scope.all[place]);
            let locals = variables.filter(|variable| !variable.is_input);
            let states = locals.fold(states, |states, local| states.and(&local.typical_states()));
            if states != States::All {
                self.pieces[piece].1 += &format!(" where {}", states.text());
            }
        }
    }
}
