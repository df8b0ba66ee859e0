//! A direct interpreter of pWhile.
//!
//! It shares only the parser and exact numbers with the verifier, so each can check the other.
//!
//! ```
//! use pslice_interpreter::{Sampling, estimate};
//! use pslice_syntax::Program;
//!
//! let program = Program::parse("coin.pw", "var x: bool; post x; x ~ bernoulli(1/4)")?;
//! let (low, high) = estimate(&program, &Sampling::default(), &|| false)?.interval.unwrap();
//! assert!(low < 0.25 && 0.25 < high);
//! # Ok::<(), pslice_syntax::InputError>(())
//! ```

mod ending;
mod evaluate;
mod machine;
mod sample;

pub use ending::Ending;
pub use machine::{Configuration, Machine, Step};
pub use sample::{Estimate, Sampling, estimate};
