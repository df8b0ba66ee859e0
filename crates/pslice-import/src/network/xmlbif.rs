//! XMLBIF, in its versions 0.2 and 0.3.

use pslice_syntax::Source;

use super::written::{EntryKind, File, Result, Table, Variable};
use super::xml::Element;

pub fn parse(source: &Source, root: &Element) -> Result<File<'static>> {
    let (network, mut file) = (root.needed(source, &["network"])?, File::default());
    if let Some(second) = root.all(&["network"]).nth(1) {
        return Err(source.error(second.span, "a second network in one file is not supported"));
    }
    for variable in network.all(&["variable"]) {
        let kind = variable.attribute("type").map(|kind| kind.text.to_lowercase());
        if let Some(kind) = kind.filter(|kind| ["decision", "utility"].contains(&&**kind)) {
            return Err(source.error(variable.span, format!("a {kind} node is not supported")));
        }
        let states = variable.all(&["outcome", "value"]).map(Element::word).collect();
        file.variables.push(Variable { name: variable.needed(source, &["name"])?.word(), states });
    }
    let is_version_3 = root.attribute("version").is_some_and(|version| version.text == "0.3");
    for definition in network.all(&["definition", "probability"]) {
        let parents = definition.all(&["given"]).map(Element::word).collect();
        let mut table =
            Table::new(definition.needed(source, &["for"])?.word(), parents, definition.span);
        for part in definition.all(&["table", "entry", "default"]) {
            let kind = match &*part.name {
                "entry" => EntryKind::Labelled(part.all(&["value"]).map(Element::word).collect()),
                "default" => EntryKind::Default,
                _ if is_version_3 || definition.name == "definition" => EntryKind::Rows,
                // Version 0.2 orders its tables as BIF does.
                _ => EntryKind::Columns,
            };
            // A row has its numbers in a table of its own, or directly inside it.
            let numbers = part.all(&["table"]).next().filter(|_| part.name != "table");
            table.entries.push(numbers.unwrap_or(part).entry(source, kind));
        }
        file.tables.push(table);
    }
    Ok(file)
}
