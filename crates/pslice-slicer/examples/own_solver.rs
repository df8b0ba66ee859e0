//! Plugs in a solver of one's own: here one that remembers its answers, in front of z3.
//!
//! Run it with `cargo run --example own_solver`.

use std::collections::HashMap;

use pslice_slicer::{Answer, InputError, ProcessSolver, Program, Query, Slicer, Solver, Status};

struct Remembering {
    answers: HashMap<String, Answer>,
    fallback: ProcessSolver,
}

impl Solver for Remembering {
    fn name(&self) -> &str {
        "z3 with a memory"
    }

    fn check(&mut self, query: &Query) -> Answer {
        if let Some(known) = self.answers.get(query.commands()) {
            return known.clone();
        }
        println!("asking z3 about {:?}", query.constants());
        let answer = self.fallback.check(query);
        if !matches!(answer, Answer::Unknown(_)) {
            self.answers.insert(query.commands().to_owned(), answer.clone());
        }
        answer
    }
}

fn main() -> Result<(), InputError> {
    let program =
        Program::parse("square.pw", "var x, y: real; pre 1; post y > x; y := 0; y := x * x + 1")?;
    let solver = Remembering { answers: HashMap::new(), fallback: ProcessSolver::z3() };
    let sliced = Slicer::new().solver(solver).slice(&program)?;
    assert_eq!(sliced.verification.status, Status::Verified);
    sliced.slice.into_iter().for_each(|slice| print!("{}", slice.text));
    Ok(())
}

#[test]
fn it_runs() -> Result<(), InputError> {
    main()
}
