//! Results in each form that a task gives them.

mod advice;
pub mod cause;
pub mod claim;
pub mod diagnostic;
pub mod dot;
pub mod html;
pub mod json;
pub mod listing;
pub mod network;
pub mod number;
pub mod slice;
mod text;
