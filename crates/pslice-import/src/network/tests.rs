use pslice_network::Network;
use pslice_syntax::{Overrides, Source};

use super::scan::{Dialect, Scanner};
use super::{bif, hugin};
use crate::testing::said;
use crate::tests::translated;
use crate::{Format, load, write_network};

fn read(format: Format, text: &str) -> Result<Network, String> {
    let loaded = load(format, "test", text, &Overrides::default());
    loaded.map(|loaded| loaded.network.unwrap()).map_err(|error| said(&error.diagnostics[0]))
}

/// Checks the states and probabilities of the last node, or that the error has `expected` in it.
#[track_caller]
fn check(text: &str, expected: &str) {
    let described = read(Format::Bif, text).map(|network| {
        let node = network.nodes.last().unwrap();
        format!("{} {:?}", node.states.join("|"), node.chances())
    });
    match described {
        Ok(found) => assert_eq!(found, expected),
        Err(error) => assert!(error.contains(expected), "{error}"),
    }
}

#[test]
fn the_versions_of_xmlbif_order_their_tables_differently() {
    let file = |version: &str, table: &str| {
        let node = |name| {
            format!(
                "<VARIABLE><NAME>{name}</NAME><VALUE>&lt;1</VALUE><VALUE> b </VALUE></VARIABLE>"
            )
        };
        let tables = format!(
            "<T><FOR>A</FOR><TABLE>1 0</TABLE></T><T><FOR>B</FOR><GIVEN>A</GIVEN><TABLE>{table}</TABLE></T>"
        );
        format!(
            "<?XML VERSION=\"1.0\"?><BIF><NETWORK>{}{}{}</NETWORK></BIF>",
            node("A"),
            node("B"),
            tables.replace("T>", version)
        )
    };
    check(&file("DEFINITION>", "0.1 0.9 <!-- b -->0.3 0.7"), "<1|b [1/10, 9/10, 3/10, 7/10]");
    check(&file("DEFINITION>", "0.1 0.9&#13;\n0.3&#x20;0.7"), "<1|b [1/10, 9/10, 3/10, 7/10]");
    check(&file("PROBABILITY>", "0.1 0.3 0.9 0.7"), "<1|b [1/10, 9/10, 3/10, 7/10]");
    check(&file("DEFINITION>", "0.1 0.9 0.3 0.6"), "<0.3 0.6> a row here adds up to 0.9");
}

#[test]
fn no_entity_is_expanded_and_other_xml_is_named() {
    check(
        r#"<!DOCTYPE BIF [<!ENTITY x SYSTEM "secret.txt">]><BIF>&x;</BIF>"#,
        "<&x;> this entity is not expanded",
    );
    check("<BIF><NETWORK></BIF>", "the XML is not well formed");
    check("<ProbModelXML></ProbModelXML>", "OpenMarkov");
    check(&"<a>".repeat(1000), "nests too deep");
}

#[test]
fn a_gate_of_genie_becomes_its_table() {
    let file = |node: &str| {
        let parent = r#"<cpt id="A"><state id="a"/><state id="b"/><state id="c"/>
            <probabilities>1 0 0</probabilities></cpt>"#;
        let states =
            r#"id="B"><state id="high"/><state id="low"/><state id="off"/><parents>A</parents>"#;
        format!("<smile><nodes>{parent}{}</nodes></smile>", node.replace('#', states))
    };
    let gate = "<noisymax #<strengths>1 2 0</strengths>
                <parameters>1 0 0  0 0.5 0.5  0 0 1  0.1 0.1 0.8</parameters></noisymax>";
    check(&file(gate), "high|low|off [1/10, 1/10, 4/5, 1, 0, 0, 1/10, 1/2, 2/5]");
    check(&file(&gate.replace("1 2 0", "1 1 0")), "each state of each parent once");
    let fixed = "<deterministic #<resultingstates>off high off</resultingstates></deterministic>";
    check(&file(fixed), "high|low|off [0, 0, 1, 1, 0, 0, 0, 0, 1]");
    check(&file("<decision #</decision>"), "a node of the kind `decision` is not supported");
}

#[test]
fn an_xdsl_table_has_the_order_of_the_program_that_wrote_it() {
    let node = |name: &str, states: &str, rest: &str| {
        let states: String = states.chars().map(|id| format!("<state id='{id}'/>")).collect();
        format!("<cpt id='{name}'>{states}{rest}</probabilities></cpt>")
    };
    let nodes = node("A", "ab", "<probabilities>1 0")
        + &node("B", "abc", "<probabilities>1 0 0")
        + &node(
            "C",
            "ab",
            "<parents>A B</parents><probabilities>0 1 .1 .9 .2 .8 .3 .7 .4 .6 .5 .5",
        );
    // The chance of C = a, given A = b and B = a.
    let chance = |comment: &str, app: &str| {
        let text = format!(
            "<!-- {comment} --><smile><nodes>{nodes}</nodes><extensions><genie {app}/></extensions></smile>"
        );
        let network = read(Format::Xdsl, &text).unwrap();
        let child = &network.nodes[2];
        let stride =
            network.strides(&child.parents)[child.parents.iter().position(|&p| p == 0).unwrap()];
        child.chances()[2 * stride].to_string()
    };
    let signature = "This network was created by pyAgrum 1.9.0";
    assert_eq!(chance("", ""), "3/10");
    assert_eq!(chance("", "app='aGrUM 3.3.1'"), "1/10");
    assert_eq!(chance(signature, ""), "1/10");
    assert_eq!(chance(signature, "app='GeNIe 4.0'"), "3/10");
}

#[test]
fn hugin_rows_may_be_counts_or_missing() {
    let file = |data: &str| {
        format!(
            "net {{ d = \"%;}}\"; }} node A {{ states = (\"\" \"\"); state_values = (2 5); }}
             potential (A |) {{ {data} }}"
        )
    };
    check(&file("data = (1 % one\n 3);"), "2|5 [1/4, 3/4]");
    check(&file(""), "2|5 [1/2, 1/2]");
    check(&file("data = (0 0);"), "adds up to 0");
    check(&file("model_data = (Distribution (1, 2));"), "`model_data` changes what the rows");
    check("net {} continuous node A {}", "a continuous node is not supported");
}

#[test]
fn a_hugin_class_with_no_instance_is_a_network() {
    let nodes = "node A { states = (y n); } potential (A) { data = (1 4); }";
    let class =
        |more: &str| format!("class c {{ outputs = (A); {nodes} node_size = (1 2); {more} }}");
    check(&class(""), "y|n [1/5, 4/5]");
    check(&class("instance i : d () {}"), "<instance> an instance of a class");
    check(&class("").repeat(2), "<class> a second class");
    check(class("").trim_end_matches('}'), "the file ends where");
    check(&class("node B { states = (y n); }"), "the probability table of `B` is missing");
}

/// XMLBIF in which `B` has the parent `A` and these `rows`.
fn xmlbif_with(rows: &str) -> String {
    let node =
        |name| format!("<VARIABLE><NAME>{name}</NAME><VALUE>y</VALUE><VALUE>n</VALUE></VARIABLE>");
    format!(
        "<BIF><NETWORK>{}{}<PROBABILITY><FOR>A</FOR><TABLE>1 0</TABLE></PROBABILITY>
         <PROBABILITY><FOR>B</FOR><GIVEN>A</GIVEN>{rows}</PROBABILITY></NETWORK></BIF>",
        node("A"),
        node("B")
    )
}

#[test]
fn a_row_of_xmlbif_may_hold_its_numbers_directly() {
    let rows =
        "<DEFAULT><TABLE>1 0</TABLE></DEFAULT><ENTRY><VALUE>n</VALUE><TABLE>0 1</TABLE></ENTRY>";
    check(&xmlbif_with(rows), "y|n [1, 0, 0, 1]");
    check(&xmlbif_with(&rows.replace("<TABLE>", "").replace("</TABLE>", "")), "y|n [1, 0, 0, 1]");
    check(&xmlbif_with("<DEFAULT/>"), "<<DEFAULT/>> this table is too short");
}

#[test]
fn a_comment_of_xml_may_have_one_dash() {
    let row = |inside: &str| xmlbif_with(&format!("<DEFAULT>1 {inside} 0</DEFAULT>"));
    check(&row("<!- 0.5, é? ->"), "y|n [1, 0, 1, 0]");
    check(&row("<!-- <!- a --> <!- ->"), "y|n [1, 0, 1, 0]");
    check(&row("<!- a"), "the XML is not well formed");
    let state = row("").replace("<VALUE>y</VALUE>", "<VALUE><![CDATA[<!- y ->]]></VALUE>");
    check(&state, "<!- y ->|n [1, 0, 1, 0]");
}

#[test]
fn dsc_rows_are_numbered() {
    let file = |rows: &str| {
        let node = |name| {
            format!("node {name} {{ name: \"x\"; type : discrete [ 2 ] = {{ \"y\", \"n\" }}; }}")
        };
        format!(
            "belief network \"n\" {} {} probability (A) {{ 1, 0; }} probability (B | A) {{ {rows} }}",
            node("A"),
            node("B")
        )
    };
    check(&file("(1) : 0.2, 0.8; default: 1, 0;"), "y|n [1, 0, 1/5, 4/5]");
    check(&file("(2) : 0.2, 0.8;"), "`A` has the states 0 to 1, and not `2`");
}

#[test]
fn a_state_with_punctuation_is_told_by_its_declaration() {
    let file = "variable A { type discrete[2] { [0, 1), a|b } } probability (A) { table 1 0 }
                variable B { type discrete[1] { c } } probability (B | A) { ( a|b ) 1; ([0, 1)) 1; }";
    check(file, "c [1, 1]");
    check(&file.replace("a|b )", "a|c )"), "is not a state of `A`");
}

#[test]
fn what_is_written_reads_back_with_the_same_probabilities() {
    let text = r#"net {} node B { states = ("<5" "a & b" "x, y"); } node A { states = (0 1); }
        potential (B | A) { data = ((1 1 1) (1e-50 0.333333 0.666666)); } potential (A) { data = (1 7); }"#;
    let awkward = read(Format::Hugin, text).unwrap();
    assert!(write_network(&awkward, Format::Xdsl).unwrap_err().message().contains("`<5`"));
    let plain = text.replace(r#""<5" "a & b" "x, y""#, "table é x").replace("(0 1)", "(y n)");
    let plain = read(Format::Hugin, &plain).unwrap();
    let formats = [Format::Bif, Format::Xmlbif, Format::Hugin];
    let pairs = formats.into_iter().flat_map(|format| [(&awkward, format), (&plain, format)]);
    for (network, format) in pairs.chain([(&plain, Format::Xdsl)]) {
        let reread = read(format, &write_network(network, format).unwrap()).unwrap();
        for node in &network.nodes {
            let twin = reread.nodes.iter().find(|twin| twin.name == node.name).unwrap();
            assert_eq!(
                (&twin.states, twin.chances()),
                (&node.states, node.chances()),
                "{format:?}"
            );
            assert!(
                twin.rows()
                    .all(|row| (row.iter().map(|weight| weight.to_f64()).sum::<f64>() - 1.0).abs()
                        < 1e-15)
            );
        }
    }
}

/// Checks the statement that `rows` become, for a node whose parent is always `a`.
#[track_caller]
fn check_rows(rows: &str, expected: &str) {
    let text = format!(
        "variable A {{ type discrete[2] {{ a b }} }} probability (A) {{ table 1 0 }}
     variable in {{ type discrete[3] {{ x y z }} }} probability (in | A) {{ {rows} }}"
    );
    let header = r#"var A: {"a", "b"}; var `in`: {"x", "y", "z"}; bound exact; A := "a""#;
    assert_eq!(translated(Format::Bif, &text), format!("{header} {expected}"));
}

#[test]
fn a_row_becomes_a_choice_of_its_possible_states() {
    let certain = r#"{ `in` := "y" }"#;
    let even = r#"{ choose { 0.5: { `in` := "x" } 0.5: { `in` := "z" } } }"#;
    let branches = |a, b| format!(r#"if (A = "a") {a} else {b}"#);
    check_rows("(a) 0 1 0; (b) 0.5 0 0.5", &branches(certain, even));
    check_rows("(b) 0 1 0; (a) 0.5 0 0.5", &branches(even, certain));
}

#[track_caller]
fn check_words(dialect: Dialect, text: &str, expected: &str) {
    let source = Source::new("test", text);
    let words = Scanner::new(&source, dialect).words();
    let words =
        words.map(|words| words.iter().map(|word| &*word.text).collect::<Vec<_>>().join("|"));
    assert_eq!(words.unwrap_or_else(|error| said(&error)), expected);
}

#[test]
fn almost_any_run_of_characters_is_a_word() {
    check_words(bif::DIALECT, "<5, 5-12 a/b >=7.5 9%; rest", "<5|5-12|a/b|>=7.5|9%");
    check_words(bif::DIALECT, "\"a, b\" “c d”", "a, b|c d");
    check_words(bif::DIALECT, "a// b\nc/* d */e", "a|c|e");
    check_words(bif::DIALECT, "\"a\nb\"", "<\"> this quote is never closed");
    check_words(hugin::DIALECT, "a% b\n\"c\\\"%\\\\\" d", "a|c\"%\\|d");
}
