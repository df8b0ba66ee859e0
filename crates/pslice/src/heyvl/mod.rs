//! The same task in HeyVL, the language of the Caesar verifier.

mod expression;
mod power;

use std::fmt::Write;

use pslice_number::Number;
use pslice_syntax::{
    Bound, Correctness, Diagnostic, ExprId, InputError, Program, StatementId, StatementKind, Type,
    VariableId, deeper,
};

use self::expression::{Result, Term, Writer, joined, name, type_conditions, type_name, unsayable};
use self::power::Powers;

const MAX_INDENT: usize = 40;

/// An upper bound is written as the lower bound on the complements, and an exact one as both.
pub fn export(program: &Program) -> std::result::Result<String, InputError> {
    let post = program.post()?;
    let procedures: &[_] = match program.bound() {
        Bound::Lower => &[false],
        Bound::Upper => &[true],
        Bound::Exact => &[false, true],
    };
    let (mut text, powers) = (String::new(), &Powers::default());
    for &is_upper in procedures {
        let mut exporter =
            Exporter { program, powers, is_upper, body: String::new(), depth: 1, temporaries: 0 };
        exporter.block(program.body())?;
        let missing = || {
            Diagnostic::error("cannot export a claim without `pre` to HeyVL")
                .help("`pslice wp` prints the best one")
        };
        text += &exporter.procedure(program.pre().ok_or_else(missing)?, post)?;
    }
    Ok(format!("// Slice with: caesar verify --slice-verify FILE\n{}{text}", powers.domains()))
}

struct Exporter<'a> {
    program: &'a Program,
    powers: &'a Powers,
    is_upper: bool,
    body: String,
    depth: usize,
    temporaries: usize,
}

impl<'a> Exporter<'a> {
    fn writer(&self, is_initial: bool, is_annotation: bool) -> Writer<'a> {
        Writer { program: self.program, is_initial, is_annotation, powers: self.powers }
    }

    fn procedure(&self, pre: ExprId, post: ExprId) -> Result<String> {
        let (program, initial) = (self.program, self.writer(true, true));
        let (mut inputs, mut outputs, mut copies) = (Vec::new(), Vec::new(), String::new());
        let in_pre = program.mentioned(vec![pre]);
        for id in program.variables() {
            let (ty, before) = (&program[id].ty, initial.variable(id));
            // An output starts with an arbitrary value, which will do unless something must be said of it.
            let needs_input = program[id].is_param
                || in_pre.contains(&id)
                || !type_conditions(ty, &before).is_empty();
            inputs.extend(needs_input.then(|| format!("{}: {}", before.text, type_name(ty))));
            outputs.extend(
                (!program[id].is_param)
                    .then(|| format!("{}: {}", name(program, id), type_name(ty))),
            );
            if needs_input && !program[id].is_param {
                _ = writeln!(copies, "    {} = {};", name(program, id), before.text);
            }
        }
        let types = self
            .within_types(&initial)
            .map(|types| format!("    pre ?({})\n", types.text))
            .unwrap_or_default();
        let claim = format!(
            "{types}    pre {}\n    post {}\n",
            self.expectation(&initial, pre)?,
            self.expectation(&self.writer(false, true), post)?
        );
        for (dummy, ty) in [("any_int", "Int"), ("any_real", "Real")] {
            inputs.extend(
                (claim.contains(dummy) || self.body.contains(dummy))
                    .then(|| format!("{dummy}: {ty}")),
            );
        }
        let (title, inputs, outputs) =
            (if self.is_upper { "upper" } else { "lower" }, inputs.join(", "), outputs.join(", "));
        Ok(format!(
            "\nproc {title}_bound({inputs}) -> ({outputs})\n{claim}{{\n    var coin: Bool;\n{copies}{}}}\n",
            self.body
        ))
    }

    fn within_types(&self, writer: &Writer) -> Option<Term> {
        joined(
            "&&",
            self.program
                .variables()
                .flat_map(|id| type_conditions(&self.program[id].ty, &writer.variable(id)))
                .collect(),
        )
    }

    fn expectation(&self, writer: &Writer, expr: ExprId) -> Result<String> {
        let Some(term) = writer.truncated(expr)? else {
            // Say what is wrong with it, if it is more than its sign.
            writer.term(expr)?;
            return Err(unsayable(
                self.program,
                self.program[expr].span,
                "an expectation built from signed values",
            ));
        };
        Ok(if self.is_upper { format!("(1 - {})", term.text) } else { term.text })
    }

    fn line(&mut self, text: &str) {
        _ = writeln!(self.body, "{}{text}", "    ".repeat(self.depth.min(MAX_INDENT)));
    }

    fn require(&mut self, conditions: Vec<Term>) {
        if let Some(all) = joined("&&", conditions) {
            self.line(&format!("assert ?({});", all.text));
        }
    }

    /// Declares a variable of the type `ty`, with a value if one is given.
    fn temporary(&mut self, ty: &str, value: Option<&str>) -> String {
        self.temporaries += 1;
        let name = format!("t{}", self.temporaries);
        self.line(&format!(
            "var {name}: {ty}{};",
            value.map(|value| format!(" = {value}")).unwrap_or_default()
        ));
        name
    }

    /// `expr`, which has been shown not to be negative, in the unsigned type `ty`.
    fn unsigned(&mut self, expr: ExprId, ty: &str) -> Result<String> {
        let writer = self.writer(false, false);
        if let Some(term) = writer.truncated(expr)? {
            return Ok(term.text);
        }
        let copy = self.temporary(ty, None);
        self.line(&format!("assume ?({copy} == {});", writer.term(expr)?.text));
        Ok(copy)
    }

    fn probabilities(&mut self, weights: &[ExprId], must_add_up: bool) -> Result<Vec<String>> {
        let (writer, one) = (self.writer(false, false), || Term::number(&Number::ONE));
        if !weights.iter().all(|&weight| writer.is_constant(weight)) {
            let terms =
                weights.iter().map(|&weight| writer.term(weight)).collect::<Result<Vec<_>>>()?;
            let mut conditions: Vec<_> =
                terms.iter().map(|term| Term::unsigned(format!("({} >= 0)", term.text))).collect();
            conditions.extend(joined("+", terms).map(|sum| {
                Term::unsigned(sum.infix(if must_add_up { "==" } else { "<=" }, one()).text)
            }));
            self.require(conditions);
        }
        weights.iter().map(|&weight| self.unsigned(weight, "UReal")).collect()
    }

    fn assign(&mut self, target: VariableId, value: &str) {
        self.line(&format!("@slice_verify() {} = {value};", name(self.program, target)));
    }

    fn block(&mut self, block: &[StatementId]) -> Result<()> {
        block.iter().try_for_each(|&id| deeper(|| self.statement(id)))
    }

    fn indented(&mut self, opening: &str, block: &[StatementId]) -> Result<()> {
        self.line(opening);
        self.depth += 1;
        self.block(block)?;
        self.depth -= 1;
        Ok(())
    }

    fn statement(&mut self, id: StatementId) -> Result<()> {
        let (program, writer) = (self.program, self.writer(false, false));
        let statement = &program[id];
        let safety = statement
            .operands()
            .into_iter()
            .map(|operand| writer.safety(operand))
            .collect::<Result<Vec<_>>>()?
            .concat();
        if statement.is_loop() && !safety.is_empty() {
            return Err(unsayable(
                program,
                statement.span,
                "a loop whose guard can divide by zero",
            ));
        }
        self.require(safety);
        match &statement.kind {
            StatementKind::Skip => {}
            StatementKind::Assign(updates) => self.assignment(updates)?,
            StatementKind::Uniform(target, low, high) => {
                let offset = self.temporary("UInt", Some(&format!("unif(0, {})", high - low)));
                self.assign(*target, &Term::number(low).infix("+", Term::unsigned(offset)).text);
            }
            StatementKind::Bernoulli(target, chance) => {
                let chance = self.probabilities(&[*chance], false)?.concat();
                self.line(&format!("coin = flip({chance});"));
                self.assign(
                    *target,
                    if program[*target].ty == Type::Bool { "coin" } else { "ite(coin, 1, 0)" },
                );
            }
            StatementKind::Observe(_) => {
                return Err(unsayable(program, statement.span, "`observe`"));
            }
            StatementKind::If(guard) => {
                self.indented(
                    &format!("if {} {{", writer.term(*guard)?.text),
                    &statement.blocks[0].statements,
                )?;
                self.indented("} else {", &statement.blocks[1].statements)?;
                self.line("}");
            }
            StatementKind::Choice(weights) => self.choice(id, weights)?,
            StatementKind::While(_, None) => {
                return Err(unsayable(program, statement.span, "a loop with no invariant"));
            }
            StatementKind::While(..) if program.correctness() == Correctness::Total => {
                return Err(unsayable(program, statement.span, "the total correctness of a loop")
                    .help("--partial exports its invariant alone"));
            }
            StatementKind::While(guard, Some(annotation)) => {
                let annotating = self.writer(false, true);
                // Caesar does not check that an invariant is at most 1, and its rule needs that.
                let invariant = self.expectation(&annotating, annotation.invariant)? + " \\cap 1";
                let invariant = self.within_types(&annotating).map_or(invariant.clone(), |types| {
                    format!("ite({}, {invariant}, 0)", types.text)
                });
                self.line(&format!("@invariant({invariant})"));
                self.indented(
                    &format!("while {} {{", writer.term(*guard)?.text),
                    &statement.blocks[0].statements,
                )?;
                self.line("}");
            }
        }
        Ok(())
    }

    fn assignment(&mut self, updates: &[(VariableId, ExprId)]) -> Result<()> {
        let (writer, mut values) = (self.writer(false, false), Vec::new());
        for &(target, expr) in updates {
            let (ty, term) = (&self.program[target].ty, writer.term(expr)?);
            if !writer.is_constant(expr) {
                self.require(type_conditions(ty, &term));
            }
            let value =
                if type_name(ty) == "UInt" { self.unsigned(expr, "UInt")? } else { term.text };
            values.push(if updates.len() > 1 {
                self.temporary(type_name(ty), Some(&value))
            } else {
                value
            });
        }
        updates.iter().zip(values).for_each(|((target, _), value)| self.assign(*target, &value));
        Ok(())
    }

    /// A chain of coins, each of which picks its arm from those that are left.
    fn choice(&mut self, id: StatementId, weights: &[ExprId]) -> Result<()> {
        let program = self.program;
        let (written, arms) = (self.probabilities(weights, true)?, &program[id].blocks);
        let constant = |&weight: &ExprId| program[weight].kind.as_number();
        for (place, arm) in arms.iter().enumerate().take(arms.len() - 1) {
            let chance = match weights[place..].iter().map(constant).collect::<Option<Vec<_>>>() {
                _ if place == 0 => written[0].clone(),
                Some(left) => Term::number(&(left[0] / &left.iter().copied().sum())).text,
                None => format!(
                    "ite({0} == 0, 0, {0} / ({1}))",
                    written[place],
                    written[place..].join(" + ")
                ),
            };
            self.line(&format!("coin = flip({chance});"));
            self.indented("if coin {", &arm.statements)?;
            self.line("} else {");
            self.depth += 1;
        }
        self.block(&arms[arms.len() - 1].statements)?;
        for _ in 1..arms.len() {
            self.depth -= 1;
            self.line("}");
        }
        Ok(())
    }
}
