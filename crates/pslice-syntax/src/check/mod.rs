//! Resolves names and checks types, turning a tree into a [`Program`].

mod annotation;
mod arithmetic;
mod array;
mod compose;
mod cost;
mod counted;
mod draw;
mod enumeration;
mod expression;
mod fold;
mod header;
mod pin;
mod sampling;
mod statement;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::pin::Pin;
use crate::limits::{MAX_ERRORS, MAX_EXPANSION, MAX_FILE_BYTES, MAX_NESTING};
use crate::program::Layout;
use crate::tree::{Invariant, Tree};
use crate::{
    Bound, Correctness, Diagnostic, Expr, ExprId, ExprKind, InputError, Program, Sort, Source,
    Span, StatementId, Symbol, VariableId, parse,
};

/// Parts of a specification that replace or add to what the text says.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// The pre-expectation.
    pub pre: Option<String>,
    /// The post-expectation.
    pub post: Option<String>,
    /// Whether divergence counts against the specification.
    pub correctness: Option<Correctness>,
    /// What `pre` says of the expected value of `post`.
    pub bound: Option<Bound>,
    /// How far the expected value may lie from `pre`, on either side. It takes the place of `bound`.
    pub within: Option<String>,
    /// Whether the observations of `observe` stay in every slice.
    pub pins_observations: bool,
    /// Conditions to observe at the end of the program. One text may list several, with commas.
    pub observe: Vec<String>,
    /// The invariant of the program's only loop, perhaps with a `where`.
    pub invariant: Option<String>,
    /// The initial states that the claim covers.
    pub requires: Option<String>,
    /// The procedure to read, in a format whose files may have several.
    pub procedure: Option<String>,
}

#[derive(Clone, Copy)]
enum Binding {
    Variable(VariableId),
    Constant(ExprId),
    /// An array or a table, by its place in [`Checker::lists`].
    List(usize),
    VariantValue,
    /// Its declaration was at fault, and that has been reported.
    Broken,
}

struct Checker<'a> {
    tree: &'a Tree,
    source: &'a Source,
    program: Program,
    names: FxHashMap<&'a str, Binding>,
    symbols: FxHashMap<Box<str>, Symbol>,
    errors: Vec<Diagnostic>,
    /// Names in text that did not parse. They may well be declared there.
    doubtful: FxHashSet<&'a str>,
    /// Whether a run evaluates the expression in hand, so that it could go wrong.
    executed: bool,
    /// False in an arm or an operand that a constant condition rules out.
    is_reached: bool,
    /// The statement whose expression is in hand. A claim and an annotation have none.
    open_statement: Option<StatementId>,
    /// The rounds of all the ranges around the point reached, multiplied.
    rounds: i64,
    lists: Vec<Rc<[ExprId]>>,
    /// The operations in each expression, where a shared one counts each time.
    sizes: Vec<u64>,
    depth: usize,
    /// Each `// pslice: keep` not yet taken, by the start of the code that follows it.
    pins: FxHashMap<usize, Pin>,
    invariant_override: Option<Invariant>,
}

pub fn check(mut source: Source, overrides: &Overrides) -> Result<Program, InputError> {
    if source.text().len() > 2 * MAX_FILE_BYTES {
        return Err(Diagnostic::error("the program passes the limit on the size of a file").into());
    }
    let mut errors = Vec::new();
    let Some(mut tree) = parse::file(&source, &mut errors) else {
        return Err(InputError::unless_empty(errors).expect_err("the parser says why it gives up"));
    };
    // These names are released: scripts read them as `Location::name`.
    let mut option = |name, text: &String| {
        let span = source.add_option(name, text);
        parse::expression(&source, span, &mut tree, &mut errors)
    };
    let pre = overrides.pre.as_ref().and_then(|text| option("--pre", text));
    let post = overrides.post.as_ref().and_then(|text| option("--post", text));
    let requires = overrides.requires.as_ref().and_then(|text| option("--requires", text));
    let within = overrides.within.as_ref().and_then(|text| option("--within", text));
    let mut observed = Vec::new();
    for text in &overrides.observe {
        let whole = source.add_option("--observe", text);
        for span in parse::listed(&source, whole) {
            observed.extend(parse::expression(&source, span, &mut tree, &mut errors));
        }
    }
    let invariant = overrides.invariant.as_ref().and_then(|text| {
        let span = source.add_option("--invariant", text);
        parse::invariant(&source, span, &mut tree, &mut errors)
    });

    let mut checker = Checker::new(&tree, &source, errors, invariant);
    checker.header(overrides, header::Overriding { pre, post, requires, within });
    checker.body(&observed, overrides.pins_observations);
    let Checker { program, errors, .. } = checker;
    InputError::unless_empty(errors)?;
    Ok(Program { source, ..program })
}

impl<'a> Checker<'a> {
    fn new(
        tree: &'a Tree,
        source: &'a Source,
        errors: Vec<Diagnostic>,
        invariant_override: Option<Invariant>,
    ) -> Checker<'a> {
        let program = Program {
            source: Source::new("", ""),
            variables: Vec::new(),
            symbols: Vec::new(),
            exprs: Vec::new(),
            statements: Vec::new(),
            body: Vec::new(),
            pre: None,
            post: None,
            requires: None,
            cost: None,
            correctness: Correctness::Total,
            bound: Bound::Lower,
            tolerance: None,
            layout: Layout::default(),
            warnings: source.warnings.clone(),
        };
        let lines: Vec<&str> =
            if errors.is_empty() { Vec::new() } else { source.text().lines().collect() };
        let faulty_lines = errors.iter().filter_map(|error| lines.get(error.location()?.line - 1));
        let doubtful = faulty_lines.flat_map(|line| crate::names_in(line)).collect();
        Checker {
            tree,
            source,
            program,
            names: FxHashMap::default(),
            symbols: FxHashMap::default(),
            errors,
            doubtful,
            executed: false,
            is_reached: true,
            open_statement: None,
            rounds: 1,
            lists: Vec::new(),
            sizes: Vec::new(),
            depth: 0,
            pins: FxHashMap::default(),
            invariant_override,
        }
    }

    /// Reports a fault, and gives up on the construct in hand.
    fn fail<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.fail_with(span, message, None)
    }

    fn fail_with<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        hint: Option<String>,
    ) -> Option<T> {
        self.report(|source| source.error(span, message).maybe_help(hint))
    }

    /// A hint that offers words of pWhile, unless the user wrote in another language.
    fn pwhile_hint(&self, hint: impl Into<String>) -> Option<String> {
        (!self.source.is_translated()).then(|| hint.into())
    }

    /// Reports a list of the wrong length, which a decimal comma may have caused.
    fn fail_count<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.report(|source| source.error(span, message).blame_decimal_comma())
    }

    fn report<T>(&mut self, error: impl FnOnce(&Source) -> Diagnostic) -> Option<T> {
        if self.errors.len() < MAX_ERRORS {
            self.errors.push(error(self.source));
        }
        None
    }

    /// Checks something nested `levels` deeper.
    fn nested<T>(
        &mut self,
        levels: usize,
        span: Span,
        work: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if self.depth + levels > MAX_NESTING {
            return self.fail(span, format!("this nests deeper than the limit of {MAX_NESTING}"));
        }
        self.depth += levels;
        let result = crate::deeper(|| work(self));
        self.depth -= levels;
        result
    }

    fn name(&self, span: Span) -> &'a str {
        crate::spelling::unquote_name(self.source.snippet(span))
    }

    fn symbol(&mut self, span: Span) -> Symbol {
        let value = crate::spelling::unquote_string(self.source.snippet(span));
        if let Some(&symbol) = self.symbols.get(&*value) {
            return symbol;
        }
        let symbol = Symbol(self.program.symbols.len() as u32);
        self.program.symbols.push((*value).into());
        self.symbols.insert((*value).into(), symbol);
        symbol
    }

    fn add(&mut self, kind: ExprKind, sort: Sort, span: Span) -> ExprId {
        self.sizes.push(self.size_of(&kind.operands()).saturating_add(1));
        self.program.exprs.push(Expr { kind, sort, span });
        ExprId(self.program.exprs.len() as u32 - 1)
    }

    fn size_of(&self, exprs: &[ExprId]) -> u64 {
        exprs.iter().fold(0, |sum, expr| sum.saturating_add(self.sizes[expr.index()]))
    }

    /// Refuses `exprs` if writing out their arrays and ranges has made them, or the program, too large.
    fn require_small(&mut self, exprs: &[ExprId], span: Span) -> Option<()> {
        if self.size_of(exprs).max(self.sizes.len() as u64) > MAX_EXPANSION {
            return self.fail(
                span,
                format!("written out, this passes the limit of {MAX_EXPANSION} operations"),
            );
        }
        Some(())
    }

    fn lookup(&mut self, span: Span) -> Option<Binding> {
        let name = self.name(span);
        match self.names.get(name) {
            Some(Binding::Broken) => return None,
            Some(&Binding::Variable(id)) if self.executed && self.program.cost == Some(id) => {
                let hint = "only `tick` changes it, and only the claim and annotations can read it";
                return self.fail_with(span, "a statement cannot use `cost`", Some(hint.into()));
            }
            Some(&binding) => return Some(binding),
            None if self.doubtful.contains(name) || self.errors.len() >= MAX_ERRORS => return None,
            None => {}
        }
        let is_value = self.symbols.contains_key(name);
        let hint = if is_value {
            Some(format!("a value of an enumeration goes in quotes: {}", crate::quote_string(name)))
        } else {
            let known = self.names.keys().copied().chain(["true", "false"]);
            let declaration = format!("var {}: int;", crate::quote_name(name));
            crate::did_you_mean(name, known, |name| format!("`{name}`")).or_else(|| {
                if self.source.is_network {
                    let nodes = self.program.variables.iter().map(|node| &*node.name);
                    return Some(format!(
                        "the nearest names are {}",
                        crate::spelling::nearest(name, nodes)
                    ));
                }
                self.pwhile_hint(format!("declare it in the header, as in `{declaration}`"))
            })
        };
        if !is_value {
            self.doubtful.insert(name);
        }
        let what = if self.source.is_network { "a node of the network" } else { "declared" };
        self.fail_with(span, format!("`{name}` is not {what}"), hint)
    }
}
