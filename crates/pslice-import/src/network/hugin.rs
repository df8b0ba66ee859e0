//! Hugin's net language, which UnBBayes, SamIam, bnlearn and pyAgrum write too.

use pslice_syntax::{Source, Span};

use super::scan::{Dialect, Scanner};
use super::written::{Entry, EntryKind, File, Result, Table, Variable, Word};

pub const DIALECT: Dialect = Dialect { punctuation: b"{}(),;|=", is_hugin: true };

const WANTED: &str = "`net`, `node` or `potential`";

/// `name = value;`, with the words of the value at every depth of its parentheses.
struct Attribute<'a> {
    name: Word<'a>,
    words: Vec<Word<'a>>,
    span: Span,
}

pub fn parse(source: &Source) -> Result<File<'_>> {
    let (mut scanner, mut file) =
        (Scanner::new(source, DIALECT), File { has_counts: true, ..File::default() });
    let mut has_class = false;
    while !scanner.rest().is_empty() {
        let keyword = scanner.needed(WANTED)?;
        if keyword.text != "class" {
            declaration(&mut scanner, &keyword, &mut file)?;
        } else if std::mem::replace(&mut has_class, true) {
            return Err(source.error(keyword.span, "a second class in one file is not supported"));
        } else {
            class(&mut scanner, &mut file)?;
        }
    }
    Ok(file)
}

/// What follows the word `class`. With no instance of another class in it, it is a plain network.
fn class<'a>(scanner: &mut Scanner<'a>, file: &mut File<'a>) -> Result<()> {
    scanner.needed("the name of the class")?;
    scanner.expect('{')?;
    while !scanner.eat('}') {
        let word = scanner.needed("`node`, `potential`, an attribute or `}`")?;
        if scanner.rest().starts_with('=') {
            attribute(scanner, word)?;
        } else {
            declaration(scanner, &word, file)?;
        }
    }
    Ok(())
}

/// What follows `keyword`.
fn declaration<'a>(scanner: &mut Scanner<'a>, keyword: &Word, file: &mut File<'a>) -> Result<()> {
    let source = scanner.source;
    let refusal = |what: &str| Err(source.error(keyword.span, format!("{what} is not supported")));
    match &*keyword.text {
        "net" => _ = attributes(scanner)?,
        "discrete" => {}
        "node" => file.variables.push(node(scanner)?),
        "potential" => file.tables.push(potential(scanner, keyword.span)?),
        kind @ ("continuous" | "decision" | "utility" | "function" | "temporal") => {
            return refusal(&format!("a {kind} node"));
        }
        "instance" => return refusal("an instance of a class, in an object-oriented network,"),
        _ => return Err(scanner.wrong(keyword.span, WANTED)),
    }
    Ok(())
}

fn attributes<'a>(scanner: &mut Scanner<'a>) -> Result<Vec<Attribute<'a>>> {
    let mut attributes = Vec::new();
    scanner.expect('{')?;
    while !scanner.eat('}') {
        let name = scanner.needed("an attribute or `}`")?;
        attributes.push(attribute(scanner, name)?);
    }
    Ok(attributes)
}

/// The attribute whose `name` has been read.
fn attribute<'a>(scanner: &mut Scanner<'a>, name: Word<'a>) -> Result<Attribute<'a>> {
    let mut words = Vec::new();
    scanner.expect('=')?;
    loop {
        words.extend(scanner.words()?);
        // An expression of a model may hold any of these.
        if !['(', ')', ',', '=', '|'].into_iter().any(|punctuation| scanner.eat(punctuation)) {
            break;
        }
    }
    scanner.expect(';')?;
    Ok(Attribute { span: scanner.since(name.span), name, words })
}

fn take<'a>(attributes: &mut Vec<Attribute<'a>>, name: &str) -> Option<Attribute<'a>> {
    let place = attributes.iter().position(|attribute| attribute.name.text == name)?;
    Some(attributes.swap_remove(place))
}

fn node<'a>(scanner: &mut Scanner<'a>) -> Result<Variable<'a>> {
    let (name, mut attributes) = (scanner.needed("the node's name")?, attributes(scanner)?);
    let Some(Attribute { words: mut states, .. }) = take(&mut attributes, "states") else {
        return Err(scanner.source.error(name.span, format!("`{}` has no `states`", name.text)));
    };
    // Numbered and interval nodes may leave their labels empty.
    let values = take(&mut attributes, "state_values").map_or(Vec::new(), |values| values.words);
    let is_numbered = values.len() == states.len();
    for (place, state) in states.iter_mut().enumerate().filter(|(_, state)| state.text.is_empty()) {
        state.text = match values.get(place..place + 2) {
            _ if is_numbered => values[place].text.clone(),
            Some([low, high]) => format!("{} - {}", low.text, high.text).into(),
            _ => place.to_string().into(),
        };
    }
    Ok(Variable { name, states })
}

fn potential<'a>(scanner: &mut Scanner<'a>, keyword: Span) -> Result<Table<'a>> {
    scanner.expect('(')?;
    let child = scanner.needed("a node's name")?;
    let parents = if scanner.eat('|') { scanner.words()? } else { Vec::new() };
    scanner.expect(')')?;
    let (mut table, mut attributes) =
        (Table::new(child, parents, scanner.since(keyword)), attributes(scanner)?);
    match (take(&mut attributes, "data"), take(&mut attributes, "model_data")) {
        (Some(Attribute { words, span, .. }), _) => {
            let numbers = words.iter().map(|word| word.span).collect();
            table.entries.push(Entry { kind: EntryKind::Rows, numbers, span });
        }
        (None, Some(model)) => table.reinterpreted = Some(model.name.span),
        (None, None) => table.entries.push(Entry {
            kind: EntryKind::Uniform,
            numbers: Vec::new(),
            span: table.span,
        }),
    }
    Ok(table)
}
