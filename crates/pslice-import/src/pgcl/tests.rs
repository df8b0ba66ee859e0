use crate::Format;
use crate::tests::translated;

#[track_caller]
fn check(statements: &str, expected: &str) {
    let text = translated(Format::Pgcl, &format!("nat x; {statements}"));
    assert_eq!(text.trim_start_matches("var x: nat; "), expected);
}

#[test]
fn declarations_and_statements_become_pwhile() {
    check("nat y [0, \\infty] rparam p", "var y: nat /* [0, infinity] */; param p: real;");
    check("const C := -1 x := x - C", "const C = -1; x := x - C");
    check("x := unif(0, 1) tick(2) # a", "x ~ uniform(0, 1) skip /* tick(2) */ // a");
}

#[test]
fn a_semicolon_may_stand_anywhere() {
    check("if (x = 0) {skip}; else; {skip}", "if (x = 0) { skip } else { skip }");
    check("if (x = 0); {skip}; {skip}", "if (x = 0) { skip } else { skip }");
    check("{skip}; [0.5]; {;};", "{ skip } [0.5] { };");
    check("x; :=; 1 +; 2", "x := 1 + 2");
}

#[test]
fn an_if_may_lack_its_else() {
    check("if (x = 0) {}; {} [0.5] {}", "if (x = 0) { }; { } [0.5] { }");
    check("nat else if (x = 0) {}; else := 1", "var `else`: nat; if (x = 0) { }; `else` := 1");
}

#[test]
fn parentheses_may_group_outcomes() {
    let arms = "choose { 1/4: { x := 1 } 1/4: { x := (2) } 1/2: { x := 3 } }";
    check("x := 1 : 1/4 + (2) : 1/4 + 3 : 1/2", arms);
    check("x := (1 : 1/4 + (2) : 1/4 + 3 : 1/2)", arms);
    check("x := ((1 : 1/4) + ((2) : 1/4)) + (3 : 1/2)", arms);
    check("x := (1 : 1/2 + 2)", "<)> expected `:`, found `)`");
}

#[test]
fn no_message_offers_what_only_pwhile_has() {
    check("x := x / 2", "<x / 2> `x` holds an integer, but this is a real number");
    check("x := x % 0.5", "<x % 0.5> `%` takes integers, not reals");
    check("other := 1", "<other> `other` is not declared");
    check("nparam K K := 1", "<K> `K` is a parameter, so it cannot be assigned");
    check("x := unif(1)", "<)> expected `,`, found `)`");
}
