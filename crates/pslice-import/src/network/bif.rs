//! The Bayesian Interchange Format, in each way that tools write it.

use pslice_syntax::{Source, Span};
use rustc_hash::FxHashSet;

use super::scan::{Dialect, Scanner, within};
use super::written::{Entry, EntryKind, File, Result, Table, Variable, Word};
use crate::text::line_length;

pub const DIALECT: Dialect = Dialect { punctuation: b"{}(),;|", is_hugin: false };

pub fn parse(source: &Source) -> Result<File<'_>> {
    let (mut scanner, mut file, mut open_network) =
        (Scanner::new(source, DIALECT), File::default(), None);
    while !scanner.rest().is_empty() {
        if scanner.eat(';') {
            continue;
        }
        if open_network.is_some() && scanner.eat('}') {
            open_network = None;
            continue;
        }
        const WANTED: &str = "`network`, `variable` or `probability`";
        let keyword = scanner.needed(WANTED)?;
        match &*keyword.text {
            "network" => {
                scanner.words()?;
                open_network = Some(scanner.here());
                scanner.expect('{')?;
            }
            "property" => _ = scanner.property(),
            "variable" => file.variables.push(variable(&mut scanner)?),
            "probability" => file.tables.push(table(&mut scanner, keyword.span)?),
            _ => {
                // A line of prose is passed over, but not what looks like a misspelt block.
                let rest = &source.text()[keyword.span.start()..];
                let line =
                    Span::new(keyword.span.start(), keyword.span.start() + line_length(rest));
                scanner.resume_after(line);
                if source.snippet(line).contains(['{', '}']) || scanner.rest().starts_with('{') {
                    return Err(scanner.wrong(keyword.span, WANTED));
                }
                if file.warnings.is_empty() {
                    file.warnings.push(source.error(line, "text between the blocks is ignored"));
                }
            }
        }
    }
    if let Some(brace) = open_network {
        return Err(source.error(brace, "this `{` is never closed"));
    }
    join_spaced_names(source, &mut file);
    Ok(file)
}

/// Some words as one name, with the spaces between them.
fn joined<'a>(source: &'a Source, words: &[Word<'a>]) -> Word<'a> {
    match words {
        [first, .., last] => Word {
            text: source.snippet(first.span.to(last.span)).into(),
            span: first.span.to(last.span),
        },
        _ => words[0].clone(),
    }
}

/// Whether only spaces stand between two words.
fn are_adjacent(source: &Source, first: &Word, second: &Word) -> bool {
    source
        .snippet(Span::new(first.span.end(), second.span.start()))
        .trim_matches([' ', '\t'])
        .is_empty()
}

/// Takes neighbouring words in the head of a table as one, where a variable has that name.
fn join_spaced_names<'a>(source: &'a Source, file: &mut File<'a>) {
    let names = file.variables.iter().map(|variable| &*variable.name.text);
    let spaced: FxHashSet<&str> = names.filter(|name| name.contains(' ')).collect();
    for table in file.tables.iter_mut().filter(|_| !spaced.is_empty()) {
        let (words, mut names) =
            ([std::slice::from_ref(&table.child), &table.parents].concat(), Vec::new());
        for group in words.chunk_by(|first, second| are_adjacent(source, first, second)) {
            let name = joined(source, group);
            names.extend(if spaced.contains(&*name.text) { vec![name] } else { group.to_vec() });
        }
        (table.child, table.parents) = (names.remove(0), names);
    }
}

fn variable<'a>(scanner: &mut Scanner<'a>) -> Result<Variable<'a>> {
    let (source, mut words) = (scanner.source, vec![scanner.needed("the variable's name")?]);
    while let Some(word) = scanner.word()? {
        if !are_adjacent(source, &words[words.len() - 1], &word) {
            return Err(scanner.wrong(word.span, "`{`"));
        }
        words.push(word);
    }
    let (name, mut states) = (joined(source, &words), None);
    scanner.expect('{')?;
    while !scanner.eat('}') {
        if scanner.eat(';') {
            continue;
        }
        const WANTED: &str = "`type`, `property` or `}`";
        let keyword = scanner.needed(WANTED)?;
        match &*keyword.text {
            "property" => _ = scanner.property(),
            "type" if states.is_none() => states = Some(discrete_type(scanner, keyword.span)?),
            _ => return Err(scanner.wrong(keyword.span, WANTED)),
        }
    }
    let states =
        states.ok_or_else(|| source.error(name.span, format!("`{}` has no `type`", name.text)))?;
    Ok(Variable { name, states })
}

fn discrete_type<'a>(scanner: &mut Scanner<'a>, keyword: Span) -> Result<Vec<Word<'a>>> {
    let heading: String = scanner.words()?.iter().map(|word| &*word.text).collect();
    let count = heading
        .strip_prefix("discrete[")
        .and_then(|rest| rest.strip_suffix(']')?.parse::<usize>().ok());
    let count = count.filter(|&count| count > 0).ok_or_else(|| {
        scanner
            .source
            .error(keyword, "only `type discrete [ N ] { ... }`, with N at least 1, is supported")
    })?;
    scanner.expect('{')?;
    let (start, words) = (scanner.here(), scanner.words()?);
    let is_plain = scanner.rest().starts_with('}');
    scanner.skip_to(&['}', '{', ';'])?;
    let list = scanner.since(start);
    scanner.expect('}')?;
    let grouped = by_commas(scanner.source, &words).filter(|_| is_plain);
    let readings =
        [is_plain.then_some(words.clone()), grouped, Some(between_commas(scanner.source, list))];
    readings.into_iter().flatten().find(|states| states.len() == count).ok_or_else(|| {
        let listed =
            if is_plain { words.len() } else { between_commas(scanner.source, list).len() };
        scanner.source.error(
            scanner.since(keyword),
            format!("this declares {count} states, but lists {listed}"),
        )
    })
}

/// `words` as names with spaces in them, which commas separate. None may run over a line's end.
fn by_commas<'a>(source: &'a Source, words: &[Word<'a>]) -> Option<Vec<Word<'a>>> {
    let has_no_comma =
        |a: &Word, b: &Word| !source.snippet(Span::new(a.span.end(), b.span.start())).contains(',');
    let names: Vec<Word> =
        words.chunk_by(has_no_comma).map(|group| joined(source, group)).collect();
    names.iter().all(|name| !name.text.contains(['\n', '\r'])).then_some(names)
}

/// The text between the commas of `list` that stand in no interval, such as `(0, 30]`.
fn between_commas(source: &Source, list: Span) -> Vec<Word<'_>> {
    let (mut depth, mut offset, mut names) = (0u32, list.start(), Vec::new());
    let is_outer_comma = |character| {
        match character {
            '(' | '[' => depth += 1,
            ')' | ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == ',' && depth == 0
    };
    for piece in source.snippet(list).split(is_outer_comma) {
        let (name, span) = (piece.trim(), Span::new(offset, offset + piece.len()));
        names.extend(
            (!name.is_empty())
                .then(|| Word { text: name.into(), span: within(source, span, name) }),
        );
        offset = span.end() + 1;
    }
    names
}

fn table<'a>(scanner: &mut Scanner<'a>, keyword: Span) -> Result<Table<'a>> {
    scanner.expect('(')?;
    let (child, mut parents) = (scanner.needed("a variable's name")?, scanner.words()?);
    while scanner.eat('|') || scanner.eat(',') {
        parents.extend(scanner.words()?);
    }
    scanner.expect(')')?;
    let mut table = Table::new(child, parents, scanner.since(keyword));
    scanner.expect('{')?;
    while !scanner.eat('}') {
        const WANTED: &str = "`table`, `default`, a row or `}`";
        let start = scanner.here();
        let kind = if scanner.eat(';') {
            continue;
        } else if scanner.eat('(') {
            labels(scanner, start)?
        } else {
            let keyword = scanner.needed(WANTED)?;
            match &*keyword.text {
                "table" => EntryKind::Columns,
                "default" => EntryKind::Default,
                "property" => {
                    if changes_meaning(scanner.property()) {
                        table.reinterpreted = Some(scanner.since(start));
                    }
                    continue;
                }
                _ => return Err(scanner.wrong(keyword.span, WANTED)),
            }
        };
        let numbers = scanner.numbers()?;
        let span = numbers.last().map_or(start, |last| start.to(*last));
        if !scanner.rest().starts_with('}') {
            scanner.expect(';')?;
        }
        table.entries.push(Entry { kind, numbers, span });
    }
    Ok(table)
}

/// The parents' states in a row, from after the parenthesis at `opening`.
fn labels<'a>(scanner: &mut Scanner<'a>, opening: Span) -> Result<EntryKind<'a>> {
    let words = scanner.words()?;
    let is_split_at_spaces =
        words.windows(2).any(|pair| are_adjacent(scanner.source, &pair[0], &pair[1]));
    let closing = scanner.here();
    let is_closed =
        scanner.eat(')') && scanner.rest().starts_with(|c: char| c.is_ascii_digit() || c == '.');
    if is_closed && !is_split_at_spaces {
        return Ok(EntryKind::Labelled(words));
    }
    // A state may hold parentheses, but no number does.
    scanner.resume_after(if is_closed { closing } else { opening });
    let closing = if is_closed {
        closing
    } else {
        scanner.skip_to(&[';', '}'])?.ok_or_else(|| scanner.unexpected("`)`"))?
    };
    scanner.resume_after(closing);
    Ok(EntryKind::Unsplit(Span::new(opening.end(), closing.start())))
}

/// Whether a table's property says that its rows are the parameters of something else.
fn changes_meaning(property: &str) -> bool {
    let property = property.to_lowercase();
    let words: Vec<&str> =
        property.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let is_special = |word: &&str| word.starts_with("noisy") || *word == "credal";
    match words[..] {
        ["function", ..] => true,
        ["type", ref rest @ ..] => rest.iter().any(is_special),
        _ => words.first().is_some_and(is_special),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::said;

    /// Checks each variable's states, and each table's parents.
    #[track_caller]
    fn check(text: &str, expected: &str) {
        let list = |name: &Word, words: &[Word]| {
            format!("{}{:?}", name.text, words.iter().map(|word| &word.text).collect::<Vec<_>>())
        };
        let source = Source::new("test", text);
        let described = parse(&source).map(|file| {
            let variables =
                file.variables.iter().map(|variable| list(&variable.name, &variable.states));
            let tables = file.tables.iter().map(|table| list(&table.child, &table.parents));
            variables.chain(tables).collect::<String>().replace('"', "")
        });
        assert_eq!(described.unwrap_or_else(|error| said(&error)), expected);
    }

    #[test]
    fn each_dialect_of_a_block_is_read() {
        check("network n { variable A { type discrete[2] { a b } } }", "A[a, b]");
        check("variable A { type discrete [ 2 ] { very low, high }; }", "A[very low, high]");
        check("variable A { property x = \"a;b\"; type discrete[1] {a} }", "A[a]");
        check("variable A { type discrete[1] {a} } probability (A, B C) { }", "A[a]A[B, C]");
        check(
            "A title.\nvariable A B { type discrete[2] {(0, 3], a|b} } probability (A B | C | A B) { }",
            "A B[(0, 3], a|b]A B[C, A B]",
        );
    }

    #[test]
    fn a_faulty_block_is_named() {
        check("variable A { }", "<A> `A` has no `type`");
        check("network n {", "<{> this `{` is never closed");
        check("node A {", "<node> expected `network`, `variable` or `probability`, found `node`");
    }
}
