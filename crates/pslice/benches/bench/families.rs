//! Programs that grow with a parameter.

use pslice_number::Number;

/// A family of programs, with the sizes to run and the size of the smallest slice.
pub struct Family {
    pub name: &'static str,
    pub program: fn(usize) -> String,
    pub smallest: fn(usize) -> usize,
    /// It is also run at a tenth of this, and at ten times this.
    pub large: usize,
}

pub const FAMILIES: [Family; 9] = [
    Family { name: "bits", program: bits, smallest: |_| 2, large: 64 },
    Family { name: "walk", program: walk, smallest: |_| 1, large: 200 },
    Family { name: "chain", program: chain, smallest: |n| 1 + 2 * (n / 2), large: 1000 },
    Family { name: "ledger", program: ledger, smallest: |n| n.div_ceil(10), large: 2000 },
    Family { name: "hmm", program: hidden_markov, smallest: |_| 2, large: 1000 },
    Family { name: "exact", program: exact_chain, smallest: |n| 2 + 4 * (n / 2), large: 200 },
    Family { name: "birthday", program: birthday, smallest: |_| 2, large: 1000 },
    Family { name: "race", program: race, smallest: |_| 1, large: 100_000 },
    Family { name: "queues", program: queues, smallest: |_| 1, large: 10_000 },
];

fn names(prefix: &str, count: usize) -> String {
    (0..count).map(|index| format!("{prefix}{index}")).collect::<Vec<_>>().join(", ")
}

fn power_of_two(exponent: usize) -> Number {
    (pslice_number::Integer::ONE << exponent).into()
}

/// `n` fair bits make a number, whose top bit is set half the time.
fn bits(n: usize) -> String {
    let flips: String =
        (0..n).map(|i| format!("{{ b{i} := 0 }} [1/2] {{ b{i} := 1 }};\n")).collect();
    let terms: Vec<String> = (0..n).map(|i| format!("{} * b{i}", power_of_two(i))).collect();
    let (bits, half) = (names("b", n), power_of_two(n - 1));
    format!(
        "var {bits}: int[0..1];\nvar r: int;\npre 1/2;\npost r >= {half};\n{flips}r := {}\n",
        terms.join(" + ")
    )
}

/// One step up, and then `n` fair steps.
fn walk(n: usize) -> String {
    let (mut paths, mut good) = (Number::ONE, Number::ZERO);
    for downs in 0..=n / 2 {
        good = &good + &paths;
        paths = &paths * &Number::fraction(n - downs, downs + 1);
    }
    let steps = "{ x := x + 1 } [1/2] { x := x - 1 };\n".repeat(n);
    format!(
        "var x: int;\npre [x >= 0] * ({});\npost x >= 1;\nx := x + 1;\n{steps}",
        &good / &power_of_two(n)
    )
}

/// A Markov chain of `n` Booleans, asked about its middle.
fn chain(n: usize) -> String {
    let chance = (0..n / 2).fold(Number::fraction(1, 2), |chance, _| {
        &(&chance * &Number::fraction(7, 10)) + &Number::fraction(1, 5)
    });
    let flip =
        |i: usize, chance: &str| format!("{{ b{i} := true }} [{chance}] {{ b{i} := false }}");
    let links: String = (1..n)
        .map(|i| {
            format!("if (b{}) {{ {} }} else {{ {} }}\n", i - 1, flip(i, "9/10"), flip(i, "1/5"))
        })
        .collect();
    format!(
        "var {}: bool;\npre {chance};\npost b{};\n{};\n{links}",
        names("b", n),
        n / 2,
        flip(0, "1/2")
    )
}

/// The same under an exact bound, where no removal cancels.
fn exact_chain(n: usize) -> String {
    format!("bound exact;\n{}", chain(n))
}

/// Two of three people share a birthday, in a year of `n` days.
fn birthday(n: usize) -> String {
    let samplings = ["a", "b", "c"].map(|name| format!("{name} ~ uniform(1, {n});\n")).concat();
    format!("var a, b, c: int[1..{n}];\npost a = b || a = c || b = c;\n{samplings}")
}

/// Two counters race to a goal. The loop has about `n` states, and no run comes back to one.
fn race(n: usize) -> String {
    let goal = n.isqrt();
    format!(
        "var a, b: int[0..{goal}];\npre 0.51;\npost b = {goal};\nbound upper;\na, b := 0, 0;\n\
         while (a < {goal} && b < {goal}) {{ {{ a := a + 1 }} [1/2] {{ b := b + 1 }} }}\n"
    )
}

/// Two queues in a row, until the second is full or both are empty. The loop has about `n` states, and
/// runs get from each to all the others.
fn queues(n: usize) -> String {
    let room = n.isqrt();
    format!(
        "var p, q: int[0..{room}];\npre 0.4;\npost q = {room};\nbound upper;\np, q := {0}, {0};\n\
         while (p + q > 0 && q < {room}) {{\n  choose {{\n    \
         0.3: {{ p := min(p + 1, {room}) }}\n    \
         0.35: {{ if (p > 0) {{ p, q := p - 1, q + 1 }} }}\n    \
         0.35: {{ q := max(q - 1, 0) }}\n  }}\n}}\n",
        room / 2
    )
}

/// `n` deposits into ten accounts, asked about one.
fn ledger(n: usize) -> String {
    let deposits: String =
        (0..n).map(|i| format!("x{0} := x{0} + {1};\n", i % 10, i % 7 + 1)).collect();
    let gain: usize = (0..n).step_by(10).map(|i| i % 7 + 1).sum();
    format!("var {}: int;\npre x0 >= 0;\npost x0 >= {gain};\n{deposits}", names("x", 10))
}

/// A hidden Markov model of `n` steps, written with `for` and a table. The claim is about its last state.
fn hidden_markov(n: usize) -> String {
    let seen: Vec<String> =
        (0..n).map(|day| (day * day % 7 < 3 || day + 3 >= n).to_string()).collect();
    format!(
        "const SEEN = ({});\nvar rain: bool;\npre 0.88;\npost rain;\nrain := flip(1/2);\nfor day in 0..{} {{\n  \
         rain := flip(rain ? 0.7 : 0.3);\n  observe(flip(rain ? 0.9 : 0.2) = SEEN[day])\n}}\n",
        seen.join(", "),
        n - 1
    )
}
