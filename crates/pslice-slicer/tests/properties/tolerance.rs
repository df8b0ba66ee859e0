//! Claims with a tolerance, which are an upper and a lower bound around `pre`.

use pslice_slicer::{Method, Status};
use pslice_syntax::{Overrides, Program};

use crate::generate::Flavour;
use crate::{Trial, for_flavours, is_true, without_annotations};

#[test]
fn a_slice_stays_within_the_tolerance() {
    for_flavours(&[Flavour::Plain, Flavour::Observing, Flavour::Valued], 240, 6, 5, stays_within);
}

/// Checks the slice of a trial under a tolerance, and tells whether there was one.
fn stays_within(trial: &Trial) -> bool {
    let Some(program) = trial.with_pre().as_ref().map(without_annotations) else { return false };
    let mut overrides = Overrides::default();
    overrides.within = Some("1/4".to_owned());
    let Ok(program) = Program::load(program.source().clone(), &overrides) else { return false };
    let Ok(verification) = trial.slicer().verify(&program) else { return false };
    assert_eq!(verification.status == Status::Verified, is_true(&program));
    let Some(slice) = trial.slice_by(Method::Smallest, &program) else { return false };
    assert!(is_true(&Program::parse("slice.pw", &slice.text).unwrap()), "{}", slice.text);
    true
}
