//! pWhile: from text to a checked [`Program`], and back.
//!
//! ```
//! use pslice_syntax::Program;
//!
//! let program = Program::parse("coin.pw", "var x: bool; post x; x ~ bernoulli(1/2)").unwrap();
//! assert_eq!(program.size(), 1);
//! ```

mod check;
mod contextual;
mod decode;
mod diagnostic;
#[doc(hidden)]
pub mod edit;
mod expr;
mod format;
mod habits;
mod highlight;
mod id;
mod lexer;
pub mod limits;
mod load;
mod parse;
mod portion;
mod program;
mod remedy;
mod source;
mod spelling;
mod statement;
#[cfg(test)]
mod testing;
mod tree;
mod value;
mod view;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, unused_variables)]
    grammar
);

pub use check::Overrides;
pub use decode::{decode, is_legacy_text};
pub use diagnostic::{Diagnostic, InputError, Location, Severity};
pub use expr::{BinaryOp, Comparison, Expr, ExprKind, Sort, UnaryOp};
pub use format::format;
pub use highlight::{Highlight, highlights};
pub use id::{ExprId, StatementId, Symbol, VariableId};
pub use portion::Portion;
pub use program::{Bound, Correctness, Program, Role, Type, Variable};
pub use remedy::Remedy;
pub use source::{Source, Span, Translation};
pub use spelling::{counted, did_you_mean, names_in, quote_name, quote_string};
pub use statement::{
    Annotation, AverageVariant, Block, Draw, Rounds, Statement, StatementKind, Variant,
};
pub use value::Value;
pub use view::View;

/// Runs `work` with room on the stack, so that recursion is bounded by the stated limits alone.
pub fn deeper<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(128 << 10, 4 << 20, work)
}
