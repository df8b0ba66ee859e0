//! The variables of a procedure. pWhile has one scope, so a name that is declared again gets a number.

use std::collections::BTreeSet;

use pslice_syntax::{Span, quote_name};
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexicon::is_keyword;
use super::value::{States, Type};
use crate::tokens::{Result, Tokens};

pub struct Variable {
    /// As pWhile spells it.
    pub name: String,
    pub ty: Type,
    pub is_input: bool,
    pub span: Span,
}

impl Variable {
    /// What its type says beyond pWhile's.
    pub fn typical_states(&self) -> States {
        match self.ty {
            Type::UReal | Type::EUReal => States::Where(format!("{} >= 0", self.name)),
            Type::Bool | Type::UInt | Type::Int | Type::Real => States::All,
        }
    }
}

/// `name: Type`, as it is written.
pub struct Declaration<'a> {
    name: &'a str,
    pub ty: Type,
    span: Span,
}

#[derive(Default)]
pub struct Scope<'a> {
    /// The names of the file's procedures.
    procedures: FxHashSet<&'a str>,
    pub all: Vec<Variable>,
    /// For each name, the places of the variables that have it in the open blocks, innermost last.
    visible: FxHashMap<&'a str, Vec<usize>>,
    /// The names that the open blocks declare, in order.
    declared: Vec<&'a str>,
    /// The place of the first variable that the innermost open block declares.
    innermost: usize,
    taken: FxHashSet<String>,
    /// The variables of the type `EUReal` that have certainly been given a finite value.
    pub finite: BTreeSet<usize>,
    /// The variables declared with no value. Each keeps its value from before its block.
    pub uninitialised: BTreeSet<usize>,
}

/// What [`Scope::close`] needs to end a block.
pub struct Opening {
    declared: usize,
    enclosing: usize,
}

impl<'a> Scope<'a> {
    /// The scope of a procedure in a file that has these.
    pub fn within(procedures: FxHashSet<&'a str>) -> Scope<'a> {
        Scope { procedures, ..Scope::default() }
    }

    /// Reads a name that the innermost block may declare, a colon and a type.
    pub fn read_declaration(&self, tokens: &mut Tokens<'a>) -> Result<Declaration<'a>> {
        let (span, name) = (tokens.span(), tokens.name()?);
        let refusal = |fault: &str| {
            Err(tokens.source.error(span, format!("`{}` {fault}", tokens.source.snippet(span))))
        };
        if is_keyword(name) {
            return refusal("is a keyword of HeyVL");
        }
        if self.find(name).is_some_and(|place| place >= self.innermost) {
            return refusal("is declared twice");
        }
        tokens.expect(":")?;
        match (Type::named(tokens.peek()), tokens.peek()) {
            (Some(ty), _) => {
                tokens.take();
                Ok(Declaration { name, ty, span })
            }
            (None, "[") => Err(tokens.unsupported("a list")),
            (None, _) => Err(tokens.unexpected("Bool, UInt, Int, UReal, Real or EUReal")),
        }
    }

    /// Makes the variable visible, and gives its place.
    pub fn declare(&mut self, declaration: Declaration<'a>, is_input: bool) -> usize {
        let Declaration { name: written, ty, span } = declaration;
        let mut name = written.to_owned();
        while name == "cost" || !self.taken.insert(name.clone()) {
            name = format!("{name}_{}", self.all.len() + 1);
        }
        self.visible.entry(written).or_default().push(self.all.len());
        self.declared.push(written);
        self.all.push(Variable { name: quote_name(&name).into_owned(), ty, is_input, span });
        self.all.len() - 1
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.visible.get(name)?.last().copied()
    }

    /// What the file declares that hides the built-in called `name` here, if anything does.
    pub fn hiding(&self, name: &str) -> Option<&'static str> {
        match self.find(name) {
            Some(_) => Some("variable"),
            None => self.procedures.contains(name).then_some("procedure"),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.declared.iter().copied()
    }

    /// Starts a block.
    pub fn open(&mut self) -> Opening {
        let enclosing = std::mem::replace(&mut self.innermost, self.all.len());
        Opening { declared: self.declared.len(), enclosing }
    }

    pub fn close(&mut self, opening: Opening) {
        self.innermost = opening.enclosing;
        for name in self.declared.drain(opening.declared..) {
            self.visible.entry(name).or_default().pop();
        }
    }

    /// The places of the variables of the open blocks, hidden ones too.
    pub fn in_open_blocks(&self) -> BTreeSet<usize> {
        self.visible.values().flatten().copied().collect()
    }
}
