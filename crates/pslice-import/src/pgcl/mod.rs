//! pGCL as pWhile, statement by statement, with the comments and line breaks of the original.

mod claim;
mod expression;
mod lexicon;
#[cfg(test)]
mod tests;

use pslice_syntax::{InputError, Overrides, Remedy, Source, Span, Translation, quote_name};

use self::claim::COST;
use self::expression::{Expr, PRODUCT, Reader, Scope, Sort};
use self::lexicon::{INFINITY, LEXICON};
use crate::text::{enclosed, indentation};
use crate::tokens::{Result, Tokens, is_name};

pub fn translate(
    source: Source,
    overrides: &Overrides,
) -> std::result::Result<(Source, Overrides), InputError> {
    let _span = tracing::info_span!("import").entered();
    let tokens = Tokens::new(&source, LEXICON)?;
    let mut translator = Translator {
        tokens,
        scope: Scope::default(),
        out: Translation::default(),
        indent: 0,
        is_empty: true,
        in_comment: false,
        claim_mentions_cost: claim::mentions_cost(overrides),
        has_ignored_tick: false,
    };
    translator.statements("")?;
    translator.out.push("\n");
    let Translator { mut scope, out, .. } = translator;
    scope.entry(COST.to_owned()).or_insert(Sort::Unsigned);
    let overrides = claim::translate(overrides, &scope)?;
    Ok((out.finish(source), overrides))
}

struct Translator<'a> {
    tokens: Tokens<'a>,
    scope: Scope,
    out: Translation,
    indent: usize,
    is_empty: bool,
    /// Whether the output ends in a line comment.
    in_comment: bool,
    claim_mentions_cost: bool,
    has_ignored_tick: bool,
}

impl<'a> AsMut<Tokens<'a>> for Translator<'a> {
    fn as_mut(&mut self) -> &mut Tokens<'a> {
        &mut self.tokens
    }
}

impl Translator<'_> {
    /// Writes the space or the line break that stands before `span` in the original.
    fn gap_before(&mut self, span: Span) {
        let before = &self.tokens.source.text()[..span.start()];
        let breaks = before[before.trim_end().len()..]
            .matches('\n')
            .count()
            .max(usize::from(self.in_comment));
        match breaks {
            _ if std::mem::take(&mut self.is_empty) => {}
            0 => self.out.push(" "),
            _ => self.out.push(&("\n".repeat(breaks.min(2)) + &indentation(self.indent))),
        }
        self.in_comment = false;
        self.out.anchor(span);
    }

    fn comments(&mut self) {
        let next = self.tokens.span();
        while let Some(comment) =
            self.tokens.comments.pop_if(|comment| comment.start() < next.start())
        {
            self.gap_before(comment);
            let text = self.tokens.source.snippet(comment).trim_end();
            self.out.push("//");
            self.out.push(text.strip_prefix('#').unwrap_or_else(|| &text[2..]));
            self.in_comment = true;
        }
    }

    fn read(&mut self, level: usize) -> Result<Expr> {
        Reader { tokens: &mut self.tokens, scope: &self.scope }.read(level)
    }

    /// Translates an expression in place.
    fn expression(&mut self) -> Result<Expr> {
        let start = self.tokens.span();
        let expr = self.read(0)?;
        self.out.anchor(start.to(self.tokens.previous()));
        self.out.push(&expr.text);
        Ok(expr)
    }

    /// Takes `token`, and writes `text` for it.
    fn replace(&mut self, token: &str, text: &str) -> Result<()> {
        self.out.anchor(self.tokens.span());
        self.out.push(text);
        self.tokens.expect(token)
    }

    fn statements(&mut self, end: &str) -> Result<()> {
        let opening = self.tokens.previous();
        loop {
            self.comments();
            if self.tokens.peek() == end {
                return Ok(());
            }
            if self.tokens.peek().is_empty() {
                return Err(self.tokens.source.error(opening, "this `{` is never closed"));
            }
            self.gap_before(self.tokens.span());
            let is_declaration = Tokens::nested(self, Self::statement)?;
            if self.tokens.follows_semicolon() || is_declaration {
                self.out.push(";");
            }
        }
    }

    fn block(&mut self) -> Result<()> {
        self.replace("{", "{")?;
        self.indent += 1;
        self.statements("}")?;
        self.indent -= 1;
        self.gap_before(self.tokens.span());
        self.replace("}", "}")
    }

    /// Translates a statement, and tells whether it was a declaration.
    fn statement(&mut self) -> Result<bool> {
        let keyword = self.tokens.peek();
        match keyword {
            _ if is_name(keyword) && self.tokens.ahead(1) == ":=" => self.assignment()?,
            "nat" | "int" | "real" | "bool" | "const" | "nparam" | "rparam" => {
                return self.declaration().map(|()| true);
            }
            "skip" => self.replace("skip", "skip")?,
            "tick" => self.tick()?,
            "observe" => {
                self.replace("observe", "observe")?;
                self.guard()?;
            }
            "while" | "if" => {
                self.replace(keyword, &format!("{keyword} "))?;
                self.guard()?;
                self.out.push(" ");
                self.block()?;
                if keyword == "if" {
                    self.else_arm()?;
                }
            }
            "{" => {
                self.block()?;
                self.replace("[", " [")?;
                self.expression()?;
                self.replace("]", "] ")?;
                self.block()?;
            }
            "?" | "!" => {
                return Err(self.tokens.unsupported("a query").suggest(Remedy::GiveClaim));
            }
            "loop" | "query" | "fun" | "abort" => {
                return Err(self.tokens.unsupported(&format!("`{keyword}`")));
            }
            _ if is_name(keyword) => {
                self.tokens.take();
                return Err(self.tokens.unexpected("`:=`"));
            }
            _ => return Err(self.tokens.unexpected("a statement")),
        }
        Ok(false)
    }

    /// A tick counts only if the claim asks for the cost, as it would turn a claim about a
    /// probability into one about a value.
    fn tick(&mut self) -> Result<()> {
        let start = self.tokens.span();
        let is_declared = self.scope.contains_key(COST);
        let counts = self.claim_mentions_cost && !is_declared;
        self.replace("tick", if counts { "tick" } else { "skip" })?;
        let amount_start = self.tokens.span();
        let amount = enclosed(&self.read(0)?.text);
        if counts {
            self.out.anchor(amount_start.to(self.tokens.previous()));
            self.out.push(&amount);
            return Ok(());
        }
        self.out.push(&format!(" /* tick{amount} */"));
        if !self.has_ignored_tick {
            self.has_ignored_tick = true;
            let (reason, hint) = if is_declared {
                ("the program declares `cost` itself", "to count them, give it another name")
            } else {
                ("the claim does not mention `cost`", "to count them, let `post` mention it")
            };
            let message = format!("ticks are read as `skip`, as {reason}");
            let span = start.to(self.tokens.previous());
            self.out.warn(self.tokens.source.error(span, message).help(hint));
        }
        Ok(())
    }

    fn guard(&mut self) -> Result<()> {
        self.replace("(", "(")?;
        self.expression()?;
        self.replace(")", ")")
    }

    fn else_arm(&mut self) -> Result<()> {
        match self.tokens.peek() {
            // A variable may be called `else`.
            "else" if self.tokens.ahead(1) != ":=" => _ = self.tokens.take(),
            "{" if !self.tokens.opens_choice() => {}
            _ => return Ok(()),
        }
        self.out.push(" else ");
        if self.tokens.peek() == "if" {
            Tokens::nested(self, Self::statement).map(drop)
        } else {
            self.block()
        }
    }

    fn declaration(&mut self) -> Result<()> {
        let keyword = self.tokens.take();
        self.out.anchor(self.tokens.span());
        let name = self.tokens.name()?;
        let quoted = quote_name(name);
        let mut sort = match keyword {
            "int" => Sort::Signed,
            "bool" => Sort::Condition,
            _ => Sort::Unsigned,
        };
        match keyword {
            "const" => {
                self.replace(
                    if self.tokens.peek() == "=" { "=" } else { ":=" },
                    &format!("const {quoted} = "),
                )?;
                sort = self.expression()?.sort;
            }
            "nparam" => self.out.push(&format!("param {quoted}: nat")),
            "rparam" => self.out.push(&format!("param {quoted}: real")),
            ty => self.out.push(&format!("var {quoted}: {ty}")),
        }
        // The tools that read this dialect take bounds as a hint, and let values pass them.
        if self.tokens.eat("[") {
            let low = self.read(0)?.text;
            self.tokens.expect(",")?;
            let high =
                if self.tokens.eat(INFINITY) { "infinity".to_owned() } else { self.read(0)?.text };
            self.tokens.expect("]")?;
            self.out.push(&format!(" /* [{low}, {high}] */"));
        }
        self.scope.insert(name.to_owned(), sort);
        Ok(())
    }

    fn assignment(&mut self) -> Result<()> {
        let target = quote_name(self.tokens.take());
        self.tokens.take();
        if is_name(self.tokens.peek()) && self.tokens.ahead(1) == "(" && self.tokens.peek() != "not"
        {
            return self.sampling(&target);
        }
        let start = self.tokens.span();
        let mut first_value = None;
        if !self.tokens.opens_outcomes() {
            let value = self.read(0)?;
            if self.tokens.peek() != ":" {
                self.out.push(&format!("{target} := "));
                self.out.anchor(start.to(self.tokens.previous()));
                self.out.push(&value.text);
                return Ok(());
            }
            first_value = Some(value);
        }
        self.out.push("choose {");
        self.outcomes(&target, first_value)?;
        self.out.anchor(self.tokens.previous());
        self.out.push(" }");
        Ok(())
    }

    /// Translates `a : p + b : q` to arms of a `choose`. Parentheses may group any of the outcomes.
    ///
    /// `pending` is the value of the first outcome, if that has been read.
    fn outcomes(&mut self, target: &str, mut pending: Option<Expr>) -> Result<()> {
        loop {
            match pending.take() {
                Some(value) => self.outcome(target, value)?,
                None if self.tokens.opens_outcomes() => {
                    self.tokens.take();
                    Tokens::nested(self, |inner| inner.outcomes(target, None))?;
                    self.tokens.expect(")")?;
                }
                None => {
                    let value = self.read(0)?;
                    self.outcome(target, value)?;
                }
            }
            if !self.tokens.eat("+") {
                return Ok(());
            }
        }
    }

    /// Reads the probability of `value`, and writes its arm.
    fn outcome(&mut self, target: &str, value: Expr) -> Result<()> {
        self.tokens.expect(":")?;
        let chance = self.read(PRODUCT)?.text;
        self.out.push(&format!(" {chance}: {{ {target} := {} }}", value.text));
        Ok(())
    }

    fn sampling(&mut self, target: &str) -> Result<()> {
        let name = self.tokens.peek();
        let distribution = match name {
            "unif" | "unif_d" => "uniform",
            "bernoulli" => "bernoulli",
            _ => return Err(self.tokens.unsupported(&format!("the distribution `{name}`"))),
        };
        self.out.push(&format!("{target} ~ "));
        self.replace(name, distribution)?;
        self.replace("(", "(")?;
        self.expression()?;
        if distribution == "uniform" {
            self.replace(",", ", ")?;
            self.expression()?;
        }
        self.replace(")", ")")
    }
}
