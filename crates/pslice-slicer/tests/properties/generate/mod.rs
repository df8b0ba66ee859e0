//! Random programs.

mod expression;
pub mod loops;
mod specification;

use pslice_slicer::Slicer;
use pslice_syntax::Program;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    Plain,
    Observing,
    Unbounded,
    Looping,
    /// Loops whose claim is just that they end.
    Terminating,
    /// The same, where the outer loop's fate hangs on what an inner loop leaves behind.
    Nested,
    /// Each variable gets its one value from those before it, as in a Bayesian network.
    Network,
    /// A `post` of any size or sign, with costs, `requires`, loops and a few observations.
    Valued,
    /// Probabilities, with observations before, in and after loops.
    ObservedLoops,
    /// Coins in expressions, arrays, `for` and `assert`, with a few loops and observations.
    Natural,
    /// The adversary's choice, in loops too.
    Adversarial,
    /// Loops whose guards throw coins, under claims of every kind.
    Tossing,
}

impl Flavour {
    fn has_loops(self) -> bool {
        use Flavour::*;
        matches!(
            self,
            Looping | Terminating | Valued | ObservedLoops | Natural | Adversarial | Tossing
        )
    }
}

pub const FLAVOURS: [Flavour; 12] = [
    Flavour::Plain,
    Flavour::Observing,
    Flavour::Unbounded,
    Flavour::Looping,
    Flavour::Terminating,
    Flavour::Nested,
    Flavour::Network,
    Flavour::Valued,
    Flavour::ObservedLoops,
    Flavour::Natural,
    Flavour::Adversarial,
    Flavour::Tossing,
];

/// Stands in the text until the specification is known.
const INVARIANT: &str = "@I";
/// The same for `pre`, which is what a blocked run is worth in an invariant.
const PRE: &str = "(0 * 0)";
const NEVER_ENDS: &str = "terminates from false variant 0 in 0..0 with probability 1";

/// Statements in the newer forms, where `#` is an index.
const NATURAL: [&str; 14] = [
    "b := flip(1/3)",
    "b := flip(b ? 1/4 : x / 2) = flip(1/2)",
    "V := V + [flip(1/2) && B]",
    "a[#] := B",
    "a[#] := flip(1/4) || a[1 - #]",
    "a[0], a[V] := a[V], b",
    "a[#] ~ bernoulli(1/3)",
    "b := a[#]",
    "V := T[#]",
    "V := sum(k in 0..1, [a[k]])",
    "V ~ uniform(#, y)",
    "V ~ categorical(1/2, y / 4, 1/2 - y / 4)",
    "assert(B || any(k in 0..1, a[k]))",
    "observe(flip(3/4) || B)",
];

struct Generator {
    random: ChaCha8Rng,
    flavour: Flavour,
    /// The atomic statements still to write.
    budget: usize,
    /// The counters of the loops around the point reached.
    counters: Vec<&'static str>,
    is_in_for: bool,
    is_about_a_value: bool,
}

/// The text of a program with about `size` statements. It may have input errors.
pub fn program(seed: u64, flavour: Flavour, size: usize) -> Option<String> {
    let mut generator = Generator {
        random: ChaCha8Rng::seed_from_u64(seed),
        flavour,
        budget: size,
        counters: Vec::new(),
        is_in_for: false,
        is_about_a_value: flavour == Flavour::Valued
            || flavour == Flavour::Tossing && seed.is_multiple_of(2),
    };
    let header = generator.header();
    let mut body = Vec::new();
    let loop_chance = match flavour {
        Flavour::Natural => 0.15,
        Flavour::Adversarial => 0.5,
        Flavour::Valued => 0.7,
        _ => 1.0,
    };
    if flavour.has_loops() && (loop_chance == 1.0 || generator.chance(loop_chance)) {
        body.extend(generator.chance(0.5).then(|| generator.statement(1)));
        body.push(generator.repetition(2));
    }
    match flavour {
        Flavour::Nested => body.push(generator.nested()),
        Flavour::Network => body.push(generator.network()),
        _ => {}
    }
    while generator.budget > 0 && (flavour != Flavour::Terminating || generator.chance(0.3)) {
        body.push(generator.statement(2));
    }
    let body = generator.with_invariants(&header, body.join(";\n"))?;
    let pre = generator.pre(&Program::parse("random", &format!("{header}{body}")).ok()?)?;
    let text = match pre {
        Some(pre) => format!("{header}pre {pre};\n{}\n", body.replace(PRE, &format!("({pre})"))),
        None => format!("{header}{body}\n"),
    };
    // Some claims have no meaning, such as a lower bound on a value under partial correctness.
    Slicer::new().setting(&Program::parse("random", &text).ok()?, &[]).ok()?.ok()?;
    Some(text)
}

impl Generator {
    fn chance(&mut self, chance: f64) -> bool {
        self.random.random_bool(chance)
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options.choose(&mut self.random).unwrap().clone()
    }

    fn atomic(&mut self) -> String {
        self.budget = self.budget.saturating_sub(1);
        let pin = if self.chance(0.02) { "\n// pslice: keep\n" } else { "" };
        let flavour = self.flavour;
        let text = match flavour {
            Flavour::Observing if self.chance(0.3) => self.fill(&["observe(B)"], 2),
            Flavour::ObservedLoops if self.chance(0.3) => {
                self.fill(&["observe(B)", "observe(B || B)", "{ observe(B) } [1/2] { }"], 1)
            }
            Flavour::Natural if self.chance(0.6) => {
                let index = if self.is_in_for { "i" } else { "y % 2" };
                self.fill(&NATURAL, 1).replace('#', index)
            }
            Flavour::Valued | Flavour::Tossing if self.chance(0.06) => {
                self.fill(&["observe(B || B)"], 1)
            }
            _ if self.is_about_a_value && self.chance(0.25) => {
                self.fill(&["tick(1)", "tick(1)", "tick(V)", "tick(1/2)", "tick(x - y + 1)"], 0)
            }
            Flavour::Plain if self.chance(0.12) => {
                self.fill(&["e := \"p\"", "e := \"q\"", "e := f", "e := ite(B, \"p\", e)"], 1)
            }
            Flavour::Unbounded if self.chance(0.4) => self.fill(
                &[
                    "x := x + K",
                    "x := x - K",
                    "x := x + y",
                    "y := y + 1",
                    "r := r / 2",
                    "r := 1 - r",
                    "r := N / V",
                ],
                1,
            ),
            _ if self.chance(0.1) => {
                format!("{} ~ bernoulli({})", self.pick(&["b", "y"]), self.probability())
            }
            _ if self.chance(0.1) => {
                self.fill(&["V := N", "V := V + 1", "V := V - 1", "x, y := y, x"], 3)
            }
            _ => self.fill(
                &[
                    "V := K",
                    "V := K",
                    "b := true",
                    "b := false",
                    "b := B",
                    "V := N % 3",
                    "V := (V + 1) % 3",
                    "x := y",
                    "V ~ uniform(0, K)",
                    "y, b := K, B",
                ],
                2,
            ),
        };
        format!("{pin}{text}")
    }

    fn block(&mut self, depth: u32) -> String {
        let statements: Vec<String> =
            (0..self.pick(&[0, 1, 1, 1, 1, 2])).map(|_| self.statement(depth)).collect();
        format!("{{ {} }}", statements.join("; "))
    }

    fn statement(&mut self, depth: u32) -> String {
        let may_loop = self.flavour.has_loops() && self.counters.len() < 2;
        let inner = depth.saturating_sub(1);
        match self.random.random_range(0..12) {
            _ if self.budget == 0 => "skip".to_owned(),
            // A loop that hangs preserves every invariant, even one out of range.
            _ if self.flavour != Flavour::Terminating && may_loop && self.chance(0.06) => format!(
                "{{ while (true)\ninvariant {} {NEVER_ENDS}\n{{ }} }} [1/2] {{ }}",
                self.pick(&["0", "1", "2", "2", "-1"])
            ),
            _ if depth == 0 => self.atomic(),
            _ if self.flavour == Flavour::Adversarial && self.chance(0.35) => {
                format!("{} [] {}", self.block(inner), self.block(inner))
            }
            _ if matches!(self.flavour, Flavour::Natural | Flavour::Adversarial)
                && !self.is_in_for
                && self.chance(0.25) =>
            {
                self.is_in_for = true;
                let body = format!("{}; {}", self.statement(inner), self.statement(inner));
                self.is_in_for = false;
                format!("for i in 0..{} {{ {body} }}", self.pick(&[1, 1, 1, 2]))
            }
            _ if self.flavour == Flavour::Natural && self.chance(0.15) => {
                let guard = self.fill(&["flip(1/3)", "B && flip(y / 2)", "flip(1/2) || a[x]"], 1);
                format!("if ({guard}) {} else {}", self.block(inner), self.block(inner))
            }
            0 => format!("if ({}) {}", self.condition(2), self.block(inner)),
            1 => format!(
                "if ({}) {} else {}",
                self.condition(2),
                self.block(inner),
                self.block(inner)
            ),
            2 if self.chance(0.4) => format!(
                "if ({}) {} else if ({}) {} else {}",
                self.condition(1),
                self.block(0),
                self.condition(1),
                self.block(0),
                self.block(0)
            ),
            2 => format!(
                "choose {{ 1/2: {} 1/3: {}, 1/6: {} }}",
                self.block(0),
                self.block(0),
                self.block(0)
            ),
            3..=5 => {
                format!("{} [{}] {}", self.block(inner), self.probability(), self.block(inner))
            }
            6 | 7 if may_loop => self.repetition(inner),
            _ => self.atomic(),
        }
    }

    /// A loop that counts down, unless its other statements get in the way.
    fn repetition(&mut self, depth: u32) -> String {
        let counter =
            if self.counters.contains(&"x") || self.counters.is_empty() && self.chance(0.5) {
                "y"
            } else {
                "x"
            };
        self.counters.push(counter);
        self.budget = self.budget.saturating_sub(1);
        let guard =
            self.fill(&["# > 0", "# > 0", "# > 0", "# != 0 && B", "# > 0 && 2 / # >= V", "B"], 1);
        let is_tossed =
            matches!(self.flavour, Flavour::Natural | Flavour::Adversarial | Flavour::Tossing)
                && (self.flavour == Flavour::Tossing || self.chance(0.2));
        let guard = match is_tossed {
            true => self
                .fill(&["flip(1/2)", "flip(# / 2)", "@ && flip(2/3)", "flip(1/4) || @"], 0)
                .replace('@', &guard),
            false => guard,
        };
        let step = self.fill(
            &[
                "# := # - 1",
                "# := max(# - 1, 0)",
                "# := 0",
                "# := min(# + 1, 2)",
                "if (B) { # := 0 }",
            ],
            1,
        );
        let step = if self.chance(0.5) {
            step
        } else {
            format!("{{ {step} }} [{}] {}", self.pick(&["1/2", "1/4"]), self.block(0))
        };
        let mut body = vec![step];
        for _ in 0..self.pick(&[0, 1, 1, 2]) {
            let (place, statement) =
                (self.random.random_range(0..=body.len()), self.statement(depth));
            body.insert(place, statement);
        }
        self.counters.pop();
        let variant = self.fill(
            &[
                "# in 0..2",
                "# in 0..2",
                "# in 0..2",
                "# in 1..1",
                "# by 1",
                "# as v by 1",
                "#^2 by 1/2",
                "2 - # in 0..2",
                "[# > 0] in 0..1",
            ],
            0,
        );
        let states =
            if self.chance(0.15) { self.fill(&[" terminates from B"], 1) } else { String::new() };
        let chance = self.pick(&["1/4", "1/4", "1/10", "1/2", "1", "0"]);
        let variant = match self.chance(0.25) {
            true => {
                self.fill(&["# by 1/4 on average", "# by 1 on average", "-# by 1/4 on average"], 0)
            }
            false => format!("{variant} with probability {chance}"),
        };
        // A toss that ends the loop counts as a fall.
        let variant = match is_tossed && self.chance(0.7) {
            true => self.fill(&["0 in 0..0 with probability 1/10", "# + 4 by 1/8 on average"], 0),
            false => variant,
        };
        let region =
            if self.chance(0.15) { self.fill(&[" where B || B"], 1) } else { String::new() };
        let annotation = format!("\ninvariant {INVARIANT}{region}{states} variant {variant}\n");
        format!(
            "while ({guard}) {}{{ {} }}",
            if self.chance(if is_tossed { 0.55 } else { 0.7 }) { &annotation } else { "" },
            body.join("; ")
        )
        .replace('#', counter)
    }

    /// The inner loop may pick its exit by a coin that the outer one has thrown.
    fn nested(&mut self) -> String {
        self.budget = 0;
        let left_behind =
            self.fill(&["y := [b]", "y := [!b]", "y := ite(b, K, K)", "y := K", "skip"], 0);
        let leaves =
            self.fill(&["(y = K) = b", "(y = 0) != b", "(y > 0) = b", "b", "b || y = K", "B"], 1);
        let chance = self.pick(&["1/2", "1/4"]);
        format!(
            "while (x > 0)\ninvariant {INVARIANT} variant [x > 0] in 0..1 with probability {chance}\n\
             {{ b ~ bernoulli(1/2); go := true;\n\
             while (go)\ninvariant {INVARIANT} variant [go] in 0..1 with probability 1\n\
             {{ {left_behind}; go := false }};\n\
             if ({leaves}) {{ x := 0 }} }}"
        )
    }

    fn network(&mut self) -> String {
        self.budget = 0;
        let mut nodes = vec![
            self.fill(&["b ~ bernoulli(1/3)", "{ b := true } [0.1] { b := false }"], 0),
            self.fill(
                &["x ~ uniform(0, 2)", "if (b) { x ~ uniform(0, K) } else { x := K }", "x := [b]"],
                0,
            ),
            self.fill(
                &[
                    "{ y := x } [1/4] { y := K }",
                    "if (b && x = K) { y := K } else { y ~ bernoulli(x / 2) }",
                    "{ y := K } [1/2] { }",
                ],
                0,
            ),
        ];
        if self.chance(0.5) {
            nodes
                .push(self.fill(&["observe(b || x = K)", "observe(y != K)", "observe(x >= y)"], 0));
        }
        nodes.join(";\n")
    }
}
