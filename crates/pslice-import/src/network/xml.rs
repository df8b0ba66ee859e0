//! An XML file as a tree. No entity is expanded but XML's own five, so nothing outside it is read.

use std::borrow::Cow;

use pslice_syntax::limits::MAX_TOKENS;
use pslice_syntax::{Source, Span};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion, escape};

use super::scan::within;
use super::written::{Entry, EntryKind, Result, Word};

/// No format of networks nests nearly so deep.
const MAX_DEPTH: usize = 100;

#[derive(Default)]
pub struct Element {
    /// In lower case, as are the names of its attributes.
    pub name: String,
    /// Its opening tag.
    pub span: Span,
    attributes: Vec<(String, String)>,
    pub children: Vec<Element>,
    /// The text directly inside it, with references replaced.
    text: String,
    /// Where that text stands, between comments and other tags.
    pieces: Vec<Span>,
}

/// `text` with each `<!- remark ->` turned into a processing instruction of the same length, which the
/// reader passes over. That is no XML, but pyAgrum 2.1 and 2.2 write it.
fn without_one_dash_comments(text: &str) -> Cow<'_, str> {
    let (mut mended, mut position) = (Cow::Borrowed(text), 0);
    while let Some(start) = text[position..].find("<!").map(|offset| position + offset) {
        let rest = &text[start..];
        let past = |closer: &str| rest.find(closer).map_or(rest.len(), |at| at + closer.len());
        let length = if rest.starts_with("<!--") {
            past("-->")
        } else if rest.starts_with("<![CDATA[") {
            past("]]>")
        } else {
            let length = rest[1..].find(['<', '>']).map_or(rest.len(), |at| at + 1);
            let inside = rest[..length].strip_prefix("<!-").and_then(|tag| tag.strip_suffix('-'));
            if let Some(inside) = inside.filter(|_| rest[length..].starts_with('>')) {
                let instruction = format!("<?_{}?", " ".repeat(inside.len()));
                mended.to_mut().replace_range(start..start + length, &instruction);
            }
            length
        };
        position = start + length;
    }
    mended
}

/// The outermost element.
pub fn parse(source: &Source) -> Result<Element> {
    let text = without_one_dash_comments(source.text());
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    // The reader passes over a byte-order mark without counting it.
    let skipped =
        source.text().len() - source.text().strip_prefix('\u{feff}').unwrap_or(source.text()).len();
    let offset = |position: u64| source.text().floor_char_boundary(position as usize + skipped);
    let (mut open, mut count) = (Vec::<Element>::new(), 0);
    loop {
        let (start, event) = (offset(reader.buffer_position()), reader.read_event());
        let span = Span::new(start, offset(reader.buffer_position()).max(start));
        let malformed = |fault: &dyn std::fmt::Display| {
            source.error(span, format!("the XML is not well formed: {fault}"))
        };
        let (text, piece) = match event.map_err(|fault| malformed(&fault))? {
            Event::Start(_) if open.len() == MAX_DEPTH || count == MAX_TOKENS => {
                return Err(source.error(span, "the XML has too many elements, or nests too deep"));
            }
            Event::Start(tag) => {
                open.push(Element::opened(&tag, span).map_err(|fault| malformed(&fault))?);
                count += 1;
                continue;
            }
            Event::End(_) => match (open.pop().unwrap_or_default(), open.last_mut()) {
                (closed, Some(parent)) => {
                    parent.children.push(closed);
                    continue;
                }
                (closed, None) => return Ok(closed),
            },
            Event::Text(text) => (text.into_inner(), span),
            Event::CData(data) => (data.clone().into_inner(), within(source, span, &data)),
            Event::GeneralRef(_) => {
                let unknown = |_| {
                    source
                        .error(span, "this entity is not expanded")
                        .help("write its text in its place")
                };
                let text = escape::unescape(source.snippet(span)).map_err(unknown)?;
                // White space written as `&#13;` parts two numbers, and is none itself.
                let piece = if text.trim().is_empty() { Span::new(start, start) } else { span };
                (text, piece)
            }
            Event::Eof => {
                return Err(match open.last() {
                    Some(element) => source.error(element.span, "this element is never closed"),
                    None => source.error(span, "the XML has no element"),
                });
            }
            _ => continue,
        };
        if let Some(element) = open.last_mut() {
            element.text += &text;
            element.pieces.push(piece);
        }
    }
}

impl Element {
    fn opened(tag: &BytesStart, span: Span) -> quick_xml::Result<Element> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.0.to_lowercase(), value.into_owned()));
        }
        let name = tag.name().0.rsplit(':').next().unwrap_or_default().to_lowercase();
        Ok(Element { name, span, attributes, ..Element::default() })
    }

    pub fn attribute(&self, name: &str) -> Option<Word<'static>> {
        let (_, value) = self.attributes.iter().find(|(key, _)| key == name)?;
        Some(Word { text: value.clone().into(), span: self.span })
    }

    /// The elements directly inside it that have one of `names`.
    pub fn all(&self, names: &'static [&str]) -> impl Iterator<Item = &Element> {
        self.children.iter().filter(|child| names.contains(&&*child.name))
    }

    /// The first of those, which must be there.
    pub fn needed(&self, source: &Source, names: &'static [&str]) -> Result<&Element> {
        let missing =
            || source.error(self.span, format!("this element has no `<{}>` in it", names[0]));
        self.all(names).next().ok_or_else(missing)
    }

    /// Where its text stands, or else its tag.
    fn extent(&self) -> Span {
        self.pieces
            .first()
            .zip(self.pieces.last())
            .map_or(self.span, |(first, last)| first.to(*last))
    }

    /// Its text as one name.
    pub fn word(&self) -> Word<'static> {
        Word { text: self.text.trim().to_owned().into(), span: self.extent() }
    }

    /// Its text as a list of names.
    pub fn words(&self) -> Vec<Word<'static>> {
        let word = |text: &str| Word { text: text.to_owned().into(), span: self.extent() };
        self.text.split_whitespace().map(word).collect()
    }

    /// The numbers of its text, as an entry of a table.
    pub fn entry(&self, source: &Source, kind: EntryKind<'static>) -> Entry<'static> {
        let mut numbers = Vec::new();
        for &piece in &self.pieces {
            let mut start = piece.start();
            for part in source.snippet(piece).split_inclusive(char::is_whitespace) {
                let length = part.trim_end().len();
                numbers.extend((length > 0).then(|| Span::new(start, start + length)));
                start += part.len();
            }
        }
        Entry { kind, numbers, span: self.extent() }
    }
}
