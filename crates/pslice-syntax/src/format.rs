//! The canonical layout of a program.

use crate::lexer::{Token, is_pin};
use crate::spelling::{unquote_name, unquote_string};
use crate::tree::{self, Block, Clause, Expr, ExprRef, Item, Statement, StatementRef, Tree, Type};
use crate::{InputError, Portion, Program, Source, Span, deeper, parse, quote_name, quote_string};

const WIDTH: usize = 100;
/// Indenting without end would make the text grow with the square of its depth.
const MAX_INDENT: usize = 40;

/// The program in the canonical layout, with its comments and the specification in force.
pub fn format(program: &Program) -> Result<String, InputError> {
    let source =
        Source::new(program.source().name(), program.text_of(&Portion::whole(program), None));
    let mut errors = Vec::new();
    let tree = parse::file(&source, &mut errors).unwrap_or_default();
    InputError::unless_empty(errors)?;
    let mut printer = Printer {
        tree: &tree,
        text: source.text(),
        comments: &tree.comments,
        out: String::new(),
        indent: 0,
    };
    printer.statements(&tree.top, usize::MAX);
    Ok(printer.out.trim_start().to_owned() + "\n")
}

struct Printer<'a> {
    tree: &'a Tree,
    text: &'a str,
    /// The comments still to print.
    comments: &'a [Span],
    out: String,
    indent: usize,
}

impl Printer<'_> {
    fn new_line(&mut self) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.indent.min(MAX_INDENT)));
    }

    fn line_breaks_before(&self, offset: usize) -> usize {
        let before = &self.text[..offset];
        before[before.trim_end().len()..].matches('\n').count()
    }

    /// Starts the line of what is written at `offset`, after a blank one if it had one.
    fn start_line(&mut self, offset: usize) {
        if self.line_breaks_before(offset) > 1 && !self.out.ends_with('{') {
            self.out.push('\n');
        }
        self.new_line();
    }

    fn has_comment_before(&self, offset: usize) -> bool {
        self.comments.first().is_some_and(|comment| comment.start() < offset)
    }

    /// Prints the comments before `offset`. One from inside an expression lands after its
    /// statement.
    fn comments_before(&mut self, offset: usize) {
        let mut line_is_open = true;
        while let Some((comment, rest)) =
            self.comments.split_first().filter(|(next, _)| next.start() < offset)
        {
            // A pin that shares a line with its statement must not be left to trail another.
            let is_last_on_line = self.text[comment.end()..]
                .trim_start_matches([' ', '\t'])
                .starts_with(['\n', '\r']);
            let leads = is_pin(&self.text[comment.range()]) && !is_last_on_line;
            if line_is_open && !leads && self.line_breaks_before(comment.start()) == 0 {
                self.out.push(' ');
            } else {
                self.start_line(comment.start());
            }
            let written = self.text[comment.range()].trim_end();
            self.out += &written.replace('\r', "");
            line_is_open = !written.starts_with("//");
            self.comments = rest;
        }
    }

    fn statements(&mut self, statements: &[StatementRef], end: usize) {
        for (index, &id) in statements.iter().enumerate() {
            let (statement, span) = self.tree.statement(id);
            self.comments_before(span.start());
            self.start_line(span.start());
            deeper(|| self.statement(statement, span));
            if takes_semicolon(statement, index + 1 == statements.len()) {
                self.out.push(';');
            }
        }
        self.comments_before(end);
    }

    fn statement(&mut self, statement: &Statement, span: Span) {
        let room = WIDTH.saturating_sub(2 * self.indent.min(MAX_INDENT) + 1);
        let has_comment = self.has_comment_before(span.end());
        if let Some(line) =
            self.one_line(statement, 3).filter(|line| line.chars().count() <= room && !has_comment)
        {
            self.out += &line;
            return;
        }
        match statement {
            Statement::If { .. } => self.conditional(statement),
            Statement::Flip { left, weight, right } => {
                self.block(left);
                self.out += &format!(" [{}] ", self.expr(*weight));
                self.block(right);
            }
            Statement::Adversary { left, right } => {
                self.block(left);
                self.out += " [] ";
                self.block(right);
            }
            Statement::For { sweep, body } => {
                self.out += &format!("for {} ", self.sweep(*sweep));
                self.block(body);
            }
            Statement::Choose(arms) => {
                self.out += "choose {";
                self.indent += 1;
                for (weight, block) in arms {
                    self.comments_before(self.tree.span(*weight).start());
                    self.new_line();
                    let start = format!("{}: ", self.expr(*weight));
                    self.out += &start;
                    let has_comment = self.has_comment_before(block.span.end());
                    match self.one_line_block(block, 1) {
                        Some(line) if !has_comment && start.len() + line.chars().count() < room => {
                            self.out += &line
                        }
                        _ => self.block(block),
                    }
                }
                self.comments_before(span.end());
                self.close();
            }
            Statement::While { guard, clauses, body } => {
                self.out += &format!("while ({})", self.guard(*guard));
                self.indent += 1;
                for (clause, span) in clauses {
                    self.comments_before(span.start());
                    self.new_line();
                    self.out += &self.clause(clause);
                }
                if !clauses.is_empty() {
                    self.comments_before(body.span.start());
                }
                self.indent -= 1;
                if clauses.is_empty() {
                    self.out.push(' ')
                } else {
                    self.new_line()
                }
                self.block(body);
            }
            atomic => self.out += &self.one_line(atomic, 0).unwrap_or_default(),
        }
    }

    fn conditional(&mut self, statement: &Statement) {
        let tree = self.tree;
        let mut link = None;
        while let Statement::If { guard, then, otherwise } = link.unwrap_or(statement) {
            self.out += &format!("if ({}) ", self.guard(*guard));
            self.block(then);
            let Some(otherwise) = otherwise else { break };
            self.out += " else";
            if otherwise.braced {
                self.out.push(' ');
                return self.block(otherwise);
            }
            // A pin before this `if` must stay before it.
            let before = self.comments.len();
            self.comments_before(otherwise.span.start());
            if self.comments.len() == before {
                self.out.push(' ')
            } else {
                self.new_line()
            }
            link = Some(tree.statement(otherwise.statements[0]).0);
        }
    }

    fn block(&mut self, block: &Block) {
        self.out.push('{');
        self.indent += 1;
        self.statements(&block.statements, block.span.end());
        self.close();
    }

    fn close(&mut self) {
        self.indent -= 1;
        self.new_line();
        self.out.push('}');
    }

    /// The statement on one line, unless it is a loop or nests deeper than `depth`.
    fn one_line(&self, statement: &Statement, depth: usize) -> Option<String> {
        let block = |block| self.one_line_block(block, depth.checked_sub(1)?);
        Some(match statement {
            Statement::Item(item) => self.item(item),
            Statement::Skip => "skip".to_owned(),
            Statement::Assign { targets, values } => {
                format!("{} := {}", self.names(targets), self.list(values))
            }
            Statement::Sample { target, distribution, arguments } => {
                format!(
                    "{} ~ {}({})",
                    self.names(&[*target]),
                    self.name(*distribution),
                    self.list(arguments)
                )
            }
            Statement::Tick(amount) => format!("tick({})", self.expr(*amount)),
            Statement::Assert(condition) => format!("assert({})", self.expr(*condition)),
            Statement::For { sweep, body } => {
                format!("for {} {}", self.sweep(*sweep), block(body)?)
            }
            Statement::Adversary { left, right } => {
                format!("{} [] {}", block(left)?, block(right)?)
            }
            Statement::Observe(guard) => format!("observe({})", self.guard(*guard)),
            Statement::If { otherwise: Some(Block { braced: false, .. }), .. } => return None,
            Statement::If { guard, then, otherwise } => {
                let otherwise = match otherwise {
                    Some(otherwise) => format!(" else {}", block(otherwise)?),
                    None => String::new(),
                };
                format!("if ({}) {}{otherwise}", self.guard(*guard), block(then)?)
            }
            Statement::Flip { left, weight, right } => {
                format!("{} [{}] {}", block(left)?, self.expr(*weight), block(right)?)
            }
            Statement::Choose(arms) => {
                let arms = arms
                    .iter()
                    .map(|(weight, arm)| Some(format!("{}: {}", self.expr(*weight), block(arm)?)));
                format!("choose {{ {} }}", arms.collect::<Option<Vec<_>>>()?.join(" "))
            }
            Statement::While { .. }
            | Statement::Equation(_)
            | Statement::Stray
            | Statement::Broken => return None,
        })
    }

    fn one_line_block(&self, block: &Block, depth: usize) -> Option<String> {
        let line = |&id| self.one_line(self.tree.statement(id).0, depth);
        match block.statements.len() {
            0 => Some("{ }".to_owned()),
            1 | 2 => Some(format!(
                "{{ {} }}",
                block.statements.iter().map(line).collect::<Option<Vec<_>>>()?.join("; ")
            )),
            _ => None,
        }
    }

    fn item(&self, item: &Item) -> String {
        match item {
            Item::Declare { is_param, names, ty } => {
                let ty = match ty {
                    Type::Named(name) => self.name(*name),
                    Type::Range(_, low, high) => format!("int[{}]", self.range(*low, *high)),
                    Type::Enumeration(values) => format!("{{{}}}", self.list(values)),
                };
                format!("{} {}: {ty}", if *is_param { "param" } else { "var" }, self.names(names))
            }
            Item::Const(name, value) => {
                format!("const {} = {}", self.name(*name), self.expr(*value))
            }
            Item::Pre(expr) => format!("pre {}", self.expr(*expr)),
            Item::Post(expr) => format!("post {}", self.expr(*expr)),
            Item::Requires(expr) => format!("requires {}", self.expr(*expr)),
            Item::Correctness(word) => format!("correctness {}", self.name(*word)),
            Item::Within(tolerance) => format!("bound within {}", self.expr(*tolerance)),
            Item::Bound(word) => format!("bound {}", self.name(*word)),
        }
    }

    fn clause(&self, clause: &Clause) -> String {
        match clause {
            Clause::List(list) => format!("[{}]", self.list(list)),
            Clause::Invariant(tree::Invariant { value, region }) => {
                let region = region.map(|region| format!(" where {}", self.expr(region)));
                format!("invariant {}{}", self.expr(*value), region.unwrap_or_default())
            }
            Clause::Average { variant, step, .. } => {
                format!("variant {} by {} on average", self.expr(*variant), self.expr(*step))
            }
            Clause::Terminates { states, .. } => format!("terminates from {}", self.expr(*states)),
            Clause::Bounded { variant, low, high, chance } => {
                let (variant, chance) = (self.expr(*variant), self.expr(chance.value));
                format!(
                    "variant {variant} in {} with probability {chance}",
                    self.range(*low, *high)
                )
            }
            Clause::Unbounded { variant, name, step, chance } => {
                let name = name.map(|name| format!(" as {}", self.name(name))).unwrap_or_default();
                let (variant, step, chance) =
                    (self.expr(*variant), self.expr(*step), self.expr(chance.value));
                format!("variant {variant}{name} by {step} with probability {chance}")
            }
        }
    }

    fn range(&self, low: ExprRef, high: ExprRef) -> String {
        format!("{}..{}", self.expr(low), self.expr(high))
    }

    fn name(&self, span: Span) -> String {
        quote_name(unquote_name(&self.text[span.range()])).into_owned()
    }

    fn sweep(&self, sweep: tree::Sweep) -> String {
        format!("{} in {}", self.name(sweep.name), self.range(sweep.low, sweep.high))
    }

    fn names(&self, targets: &[tree::Target]) -> String {
        let text = |target: &tree::Target| match target.index {
            Some(index) => format!("{}[{}]", self.name(target.name), self.expr(index)),
            None => self.name(target.name),
        };
        targets.iter().map(text).collect::<Vec<_>>().join(", ")
    }

    fn list(&self, exprs: &[ExprRef]) -> String {
        exprs.iter().map(|&expr| self.expr(expr)).collect::<Vec<_>>().join(", ")
    }

    /// A guard without its outer parentheses, which the caller writes.
    fn guard(&self, guard: ExprRef) -> String {
        match self.tree.expr(guard).0 {
            Expr::Parens(inner) => self.expr(*inner),
            _ => self.expr(guard),
        }
    }

    fn expr(&self, expr: ExprRef) -> String {
        let (expr, span) = self.tree.expr(expr);
        deeper(|| match expr {
            Expr::Number | Expr::Bool(_) => self.text[span.range()].to_owned(),
            Expr::String => quote_string(&unquote_string(&self.text[span.range()])),
            Expr::Name => self.name(span),
            Expr::Parens(inner) => format!("({})", self.expr(*inner)),
            Expr::Indicator(inner) => format!("[{}]", self.expr(*inner)),
            Expr::Prefix(token, inner) => format!("{}{}", operator(*token), self.expr(*inner)),
            Expr::Power(base, exponent) => format!("{}^{}", self.expr(*base), self.expr(*exponent)),
            Expr::Call(function, arguments) => {
                format!("{}({})", self.name(*function), self.list(arguments))
            }
            Expr::Conditional(guard, then, otherwise) => {
                format!("{} ? {} : {}", self.expr(*guard), self.expr(*then), self.expr(*otherwise))
            }
            Expr::Element(name, index) => format!("{}[{}]", self.name(*name), self.expr(*index)),
            Expr::Aggregate(function, sweep, term) => {
                format!("{}({}, {})", self.name(*function), self.sweep(*sweep), self.expr(*term))
            }
            Expr::Table(entries) => format!("({})", self.list(entries)),
            Expr::Chain(first, rest) => {
                let is_literal = |expr| matches!(self.tree.expr(expr).0, Expr::Number);
                let (mut text, mut previous) = (self.expr(*first), *first);
                for &(token, operand) in rest {
                    let is_fraction =
                        token == Token::Slash && is_literal(previous) && is_literal(operand);
                    let space = if is_fraction { "" } else { " " };
                    text.extend([space, operator(token), space, &self.expr(operand)]);
                    previous = operand;
                }
                text
            }
        })
    }
}

fn takes_semicolon(statement: &Statement, is_last: bool) -> bool {
    match statement {
        Statement::Item(_) => true,
        Statement::If { .. }
        | Statement::Choose(_)
        | Statement::While { .. }
        | Statement::For { .. } => false,
        _ => !is_last,
    }
}

fn operator(token: Token) -> &'static str {
    match token {
        Token::Or => "||",
        Token::And => "&&",
        Token::Not => "!",
        Token::Plus => "+",
        Token::Minus => "-",
        Token::Times => "*",
        Token::Slash => "/",
        Token::Div => "div",
        Token::Percent => "%",
        relation => tree::comparison(relation).map_or("", |relation| relation.symbol()),
    }
}

#[cfg(test)]
mod tests {
    use super::format;
    use crate::testing::read;

    /// Checks the layout of `statements`, and that formatting it again changes nothing.
    #[track_caller]
    fn check(statements: &str, expected: &str) {
        let formatted = |text: &str| read(text, |program| format(program).unwrap());
        let expected = format!("var x: int;\n{expected}\n");
        assert_eq!(formatted(&format!("var x:int\n{statements}")), expected);
        assert_eq!(formatted(&expected), expected);
    }

    #[test]
    fn spelling_and_spacing_are_canonical() {
        check("`x`≔x×2 observe x≥1 / 2", "x := x * 2;\nobserve(x >= 1/2)");
        check("if x==0 then{x:=1}else{}", "if (x = 0) { x := 1 } else { }");
        check("while x>0 [1] do{x:=0}", "while (x > 0)\n  [1]\n{\n  x := 0\n}");
    }

    #[test]
    fn comments_stay_where_they_keep_their_meaning() {
        check("x := 1 // a\n\n\n// b\nskip", "x := 1; // a\n\n// b\nskip");
        check("skip; /* pslice: keep */ x := 1", "skip;\n/* pslice: keep */\nx := 1");
    }
}
