//! Values of variables, and states as users type them.

use pslice_number::Number;

use crate::spelling::{unquote_name, unquote_string};
use crate::{
    Diagnostic, InputError, Program, Source, Span, Symbol, Type, VariableId, did_you_mean,
    quote_string,
};

/// What a variable holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    /// A truth value.
    Bool(bool),
    /// An integer or a real.
    Number(Number),
    /// A value of an enumeration.
    Symbol(Symbol),
}

impl Program {
    /// Reads values for some variables, as in `x=1,ok=true,sky="sun"`. Messages call the text
    /// `name`.
    pub fn parse_state(
        &self,
        name: &str,
        text: &str,
    ) -> Result<Vec<(VariableId, Value)>, InputError> {
        let source = Source::new(name, text);
        let mut state: Vec<(VariableId, Value)> = Vec::new();
        for item in split_outside_quotes(&source, Span::new(0, text.len()), ',') {
            let [variable, value] = split_outside_quotes(&source, item, '=')[..] else {
                return Err(source.error(item, "expected NAME=VALUE").blame_decimal_comma().into());
            };
            let id = self.variable_named(&source, variable)?;
            if self.cost() == Some(id) {
                return Err(source.error(variable, "`cost` always starts at 0").into());
            }
            if state.iter().any(|(earlier, _)| *earlier == id) {
                return Err(source.error(variable, "this variable already has a value").into());
            }
            let written = source.snippet(value).trim();
            let fault = || {
                source.error(value, format!("`{written}` is not a value of `{}`", self[id].name))
            };
            state.push((id, self.value_of(&self[id].ty, written).ok_or_else(fault)?));
        }
        Ok(state)
    }

    /// A value as pWhile spells it.
    pub fn spell(&self, value: &Value) -> String {
        match value {
            Value::Bool(truth) => truth.to_string(),
            Value::Number(number) => number.to_string(),
            Value::Symbol(symbol) => quote_string(&self[*symbol]),
        }
    }

    fn variable_named(&self, source: &Source, span: Span) -> Result<VariableId, Diagnostic> {
        let written = source.snippet(span).trim();
        let name = unquote_name(written);
        let globals = || self.variables().filter(|&id| self[id].is_global());
        // The name of an element has the backticks of its array in it.
        globals().find(|&id| self[id].name == name || self[id].name == written).ok_or_else(|| {
            let known = globals().map(|id| &*self[id].name);
            let hint = did_you_mean(name, known, |name| format!("`{name}`"));
            source.error(span, format!("`{name}` is not a variable")).maybe_help(hint)
        })
    }

    fn value_of(&self, ty: &Type, written: &str) -> Option<Value> {
        match ty {
            Type::Bool => written.parse().ok().map(Value::Bool),
            Type::Enumeration(symbols) => {
                let name =
                    if written.starts_with('"') { unquote_string(written) } else { written.into() };
                symbols
                    .iter()
                    .find(|&&symbol| self[symbol] == *name)
                    .map(|&symbol| Value::Symbol(symbol))
            }
            _ => written.parse().ok().filter(|number| ty.admits(number)).map(Value::Number),
        }
    }
}

fn split_outside_quotes(source: &Source, span: Span, separator: char) -> Vec<Span> {
    let (mut pieces, mut start, mut quote, mut escaped) = (Vec::new(), span.start(), None, false);
    for (offset, character) in source.snippet(span).char_indices() {
        match quote {
            _ if std::mem::take(&mut escaped) => {}
            Some('"') if character == '\\' => escaped = true,
            Some(opening) => quote = (character != opening).then_some(opening),
            None if matches!(character, '"' | '`') => quote = Some(character),
            None if character == separator => {
                pieces.push(Span::new(start, span.start() + offset));
                start = span.start() + offset + 1;
            }
            None => {}
        }
    }
    pieces.push(Span::new(start, span.end()));
    pieces
}

#[cfg(test)]
mod tests {
    use crate::testing::{HEADER, read, said};

    #[track_caller]
    fn check(state: &str, expected: &str) {
        let text = format!("{HEADER} var `a b`[2]: int; for round in 0..1 {{ b := flip(1/2) }}");
        let described = read(&text, |program| match program.parse_state("state", state) {
            Ok(state) => state.iter().map(|(_, value)| program.spell(value) + ";").collect(),
            Err(error) => said(&error.diagnostics),
        });
        assert_eq!(described, expected);
    }

    #[test]
    fn a_state_gives_each_variable_one_value_of_its_type() {
        check("b=true, r = 0.5,`i`=-3,e=sun", "true;1/2;-3;\"sun\";");
        check("d=0", "<0> `0` is not a value of `d`");
        check("e=\"a,b\"", "<\"a,b\"> `\"a,b\"` is not a value of `e`");
        check("i=1,i=2", "<i> this variable already has a value");
        check("i", "<i> expected NAME=VALUE");
    }

    #[test]
    fn a_state_names_elements_but_no_index() {
        check("`a b`[1]=4", "4;");
        check("round=1", "<round> `round` is not a variable");
    }
}
