//! Semantic tokens, by which an editor colours a text.

use lsp_types::{
    SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokens,
    SemanticTokensFullOptions, SemanticTokensLegend, SemanticTokensOptions,
};
use pslice_import::Format;
use pslice_syntax::{Highlight, highlights};

use super::document::Document;

/// A token names its type by its place here. A constant is a variable that is read-only.
const TYPES: [(Highlight, SemanticTokenType); 9] = [
    (Highlight::Variable, SemanticTokenType::VARIABLE),
    (Highlight::Keyword, SemanticTokenType::KEYWORD),
    (Highlight::Type, SemanticTokenType::TYPE),
    (Highlight::Function, SemanticTokenType::FUNCTION),
    (Highlight::Parameter, SemanticTokenType::PARAMETER),
    (Highlight::Number, SemanticTokenType::NUMBER),
    (Highlight::String, SemanticTokenType::STRING),
    (Highlight::Operator, SemanticTokenType::OPERATOR),
    (Highlight::Comment, SemanticTokenType::COMMENT),
];

pub fn options() -> SemanticTokensOptions {
    let legend = SemanticTokensLegend {
        token_types: TYPES.map(|(_, name)| name).into(),
        token_modifiers: vec![SemanticTokenModifier::READONLY],
    };
    let full = Some(SemanticTokensFullOptions::Bool(true));
    SemanticTokensOptions { legend, full, ..SemanticTokensOptions::default() }
}

/// The tokens of a pWhile document. Each is placed relative to the one before, in UTF-16 code units.
pub fn tokens(document: &Document) -> Option<SemanticTokens> {
    if document.format != Format::PWhile {
        return None;
    }
    let (text, mut data, mut last_start) = (&*document.text, Vec::new(), 0);
    let units = |text: &str| text.encode_utf16().count() as u32;
    for (span, highlight) in highlights(text) {
        let mut start = span.start();
        // Few editors take a token of several lines.
        for line in text[span.range()].split(['\n', '\r']) {
            if !line.is_empty() {
                let passed = &text[std::mem::replace(&mut last_start, start)..start];
                let breaks = passed.matches(['\n', '\r']).count() - passed.matches("\r\n").count();
                let kind = TYPES.iter().position(|(kind, _)| *kind == highlight);
                data.push(SemanticToken {
                    delta_line: breaks as u32,
                    delta_start: units(passed.rsplit(['\n', '\r']).next().unwrap_or_default()),
                    length: units(line),
                    token_type: kind.unwrap_or(0) as u32,
                    token_modifiers_bitset: u32::from(highlight == Highlight::Constant),
                });
            }
            start += line.len() + 1;
        }
    }
    Some(SemanticTokens { result_id: None, data })
}
