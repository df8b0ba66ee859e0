//! Nested and consecutive loops, over narrow, wide or unbounded types. `requires` keeps their runs to few
//! states, so the reference can judge them whatever the types are.

use pslice_number::Number;
use pslice_slicer::Slicer;
use pslice_syntax::{Bound, Program};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::claim::Claim;
use crate::exact;

/// The place of a loop's annotation in a text.
const HOLE: &str = "\n@\n";

/// A random program with no `pre`.
pub struct Loops {
    pub random: ChaCha8Rng,
    /// The type of `n` and `x`.
    ty: &'static str,
    header: String,
    body: String,
    /// The variant clause of each loop, as written.
    variants: Vec<&'static str>,
}

impl Loops {
    pub fn new(seed: u64, types: &[&'static str]) -> Loops {
        let random = ChaCha8Rng::seed_from_u64(seed);
        let mut loops = Loops {
            random,
            ty: "",
            header: String::new(),
            body: String::new(),
            variants: Vec::new(),
        };
        loops.ty = loops.pick(types);
        let post = loops.pick(&["x != 2", "x = 0", "x > 0", "c", "x + n > 1", "1", "x", "x + n"]);
        let bound = loops.pick(&["lower", "lower", "upper"]);
        let may_be_partial = bound == "upper" || !["x", "x + n"].contains(&post);
        let correctness = if may_be_partial { loops.pick(&["total", "partial"]) } else { "total" };
        loops.header = format!("post {post}; bound {bound}; correctness {correctness};");
        let start = loops.pick(&["", "", "c := true;", "x := 1;", "c := flip(1/2);"]);
        let first = loops.looping(2);
        let second = if loops.random.random_bool(0.5) { loops.looping(1) } else { String::new() };
        loops.body = format!("{start} {first} {second} {}", loops.pick(&["", "", "c := x = 1;"]));
        loops
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.random).unwrap()
    }

    /// A loop with at most `depth` levels. Most end, and some may hang.
    fn looping(&mut self, depth: usize) -> String {
        let (guard, step, variant) = self.pick(&[
            ("n > 0", "n := n - 1", "n by 1 on average"),
            ("n > 0", "{ n := n - 1 } [2/3] { }", "n by 1/2 on average"),
            ("c", "c := false", "[c] in 0..1 with probability 1"),
            ("c", "c := flip(1/3)", "[c] in 0..1 with probability 1/2"),
            ("x > 0", "{ x := x - 1 } [1/2] { x := 0 }", "x by 1 on average"),
            ("x < 2", "{ x := x + 1 } [1/2] { }", "max(2 - x, 0) by 1/2 on average"),
            ("x = 1", "if (c) { x := 2 }", "[x = 1] in 0..1 with probability 1"),
        ]);
        self.variants.push(variant);
        let inner = if depth > 1 && self.random.random_bool(0.6) {
            self.looping(depth - 1)
        } else {
            String::new()
        };
        let other = self.pick(&["", "", "c := flip(1/2);", "x := min(x + 1, 3);", "c := !c;"]);
        // The step comes first, so that no other statement takes its variable out of range.
        format!("while ({guard}){HOLE}{{ {step}; {inner} {other} }}")
    }

    fn text(&self, ty: &str, pre: Option<&Number>, annotations: &[String]) -> String {
        let pre = pre.map(|pre| format!("pre {pre};")).unwrap_or_default();
        let mut annotations = annotations.iter().map(String::as_str).chain(std::iter::repeat(""));
        let mut pieces = self.body.split(HOLE);
        let first = pieces.next().unwrap().to_owned();
        let body = pieces
            .fold(first, |text, piece| format!("{text}\n{}\n{piece}", annotations.next().unwrap()));
        format!(
            "var n, x: {ty}; var c: bool; requires n <= 2 && x <= 2;\n{} {pre}\n{body}",
            self.header
        )
    }

    /// The best constant `pre`, were every run to finish.
    pub fn best_pre(&self) -> Number {
        let program = Program::parse("loops.pw", &self.text("nat", None, &[])).unwrap();
        let (claim, is_upper) = (Claim::of(&program), program.bound() == Bound::Upper);
        let behaviours = exact::behaviours(&program, &exact::states(&program), is_upper).unwrap();
        let values = behaviours.iter().map(|runs| claim.best_bound(runs, is_upper).unwrap());
        if is_upper { values.max() } else { values.min() }.unwrap()
    }

    /// The program whose `pre` promises `more` than the best one.
    pub fn claiming(&self, more: &Number, annotations: &[String]) -> Program {
        let is_upper = self.header.contains("upper");
        let pre = if is_upper { &self.best_pre() - more } else { &self.best_pre() + more };
        Program::parse("loops.pw", &self.text(self.ty, Some(&pre), annotations)).unwrap()
    }

    /// For each loop no annotation, its true value over a narrow type, or a wrong one.
    pub fn annotations(&mut self) -> Vec<String> {
        let narrow = Program::parse("narrow.pw", &self.text("int[0..3]", None, &[])).unwrap();
        let labels = Slicer::new().labels(&narrow).unwrap().unwrap();
        let loops = narrow.statements().filter(|&id| narrow[id].is_loop());
        let variants = self.variants.clone();
        let annotation = |(id, variant): (pslice_syntax::StatementId, _)| {
            let right = first_of_tuple(&labels[id.index()].before).replace("huge", "0");
            let invariant = match self.random.random_range(0..8) {
                0..3 => return String::new(),
                3..6 => right,
                6 => self.pick(&["1", "0"]).to_owned(),
                _ => format!("{right} {} [x = 2] / 8", self.pick(&["+", "-"])),
            };
            format!("invariant {invariant} variant {variant}")
        };
        loops.zip(variants).map(annotation).collect()
    }
}

/// Where a block has several obligations, its labels are written `(first, second)`.
fn first_of_tuple(label: &str) -> &str {
    let mut depth = 0;
    for (place, character) in label.char_indices() {
        match character {
            '(' => depth += 1,
            ')' => depth -= 1,
            ',' if depth == 1 && label.starts_with('(') => return &label[1..place],
            _ => {}
        }
        if depth == 0 {
            break;
        }
    }
    label
}
