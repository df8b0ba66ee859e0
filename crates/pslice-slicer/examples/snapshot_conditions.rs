//! Pins a program's verification conditions with `insta`, so that a change to them shows in review.
//!
//! Run it with `cargo test --example snapshot_conditions`.

use pslice_slicer::{Program, Slicer};

const PROGRAM: &str = "
var x, y: real;
pre 1/2 * [y^2 <= 1/4];
post x >= 0;

x := 1.5 - y^2;
{ x := x - 1 } [1/2] { x := x - 2 }
";

fn conditions() -> String {
    let program = Program::parse("decrement.pw", PROGRAM).expect("the program is well formed");
    let conditions = Slicer::new()
        .conditions(&program)
        .expect("it has a specification")
        .expect("no limit is met");
    conditions.iter().map(ToString::to_string).collect()
}

fn main() {
    print!("{}", conditions());
}

#[test]
fn the_conditions_are_unchanged() {
    insta::assert_snapshot!(conditions(), @r"
    post-range at 4:6: `post` lies between 0 and 1
        for [x >= 0]
            1
         <= 1
    pre at 3:5: `pre` entails the expectation at the start
            1/2 * [y^2 <= 1/4]
         <= 1/2 * [y^2 <= 1/2]
    ");
}
