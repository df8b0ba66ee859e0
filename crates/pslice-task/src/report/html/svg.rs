//! What the drawings of the slice graph and of a network share. `page.css` styles their classes.

use super::escape::escape;

pub const NODE_HEIGHT: f64 = 26.0;
/// The width of a character in a node.
const CHARACTER: f64 = 7.3;

/// The part of the plane that a drawing shows. It starts just above y = 0.
pub struct Frame {
    pub left: f64,
    pub width: f64,
    pub height: f64,
}

/// An `svg` element with `content`, and further `attributes`.
///
/// Each has arrowheads of its own, named after it, since one that is folded away cannot lend any.
pub fn drawing(name: &str, attributes: &str, frame: Frame, content: &str) -> String {
    let Frame { left, width, height } = frame;
    let [plain, chosen] = ["plain", "chosen"].map(|class| {
        format!(
            "<marker id=\"{name}-{class}\" class=\"{class}\" viewBox=\"0 0 8 8\" refX=\"7\" \
             refY=\"4\" markerWidth=\"9\" markerHeight=\"9\" markerUnits=\"userSpaceOnUse\" \
             orient=\"auto\"><path d=\"M0 0L8 4L0 8z\"/></marker>"
        )
    });
    format!(
        "<svg role=\"img\" {attributes} width=\"{width:.0}\" \
         viewBox=\"{left:.0} -4 {width:.0} {height:.0}\"><defs>{plain}{chosen}</defs>\
         <g style=\"--plain-head:url(#{name}-plain);--chosen-head:url(#{name}-chosen)\">\
         {content}</g></svg>"
    )
}

/// A line along `route`, which is in SVG's notation for paths.
pub fn path(class: &str, is_chosen: bool, has_arrow: bool, route: &str) -> String {
    let chosen = if is_chosen { " chosen" } else { "" };
    let arrow = if has_arrow { " arrow" } else { "" };
    format!("<path class=\"{class}{chosen}{arrow}\" d=\"{route}\"/>")
}

pub fn box_width(text: &str) -> f64 {
    (text.chars().count() as f64 * CHARACTER + 20.0).round()
}

/// A rounded box with its top middle at (0, 0). `title` shows on hover.
pub fn text_box(text: &str, title: &str, is_chosen: bool) -> String {
    let (width, class) = (box_width(text), if is_chosen { " chosen" } else { "" });
    format!(
        "<g class=\"node{class}\"><title>{}</title>\
         <rect x=\"{}\" width=\"{width}\" height=\"{NODE_HEIGHT}\" rx=\"9\"/>\
         <text y=\"17\">{}</text></g>",
        escape(title),
        -width / 2.0,
        escape(text)
    )
}
