use crate::Format;
use crate::tests::translated;

/// Checks that the translation of `text`, or its first error, has `expected` in it.
#[track_caller]
fn check(text: &str, expected: &str) {
    let found = translated(Format::Heyvl, text);
    assert!(found.contains(expected), "{found}");
}

#[track_caller]
fn check_body(statements: &str, expected: &str) {
    check(
        &format!("coproc f(n: UInt, k: Int) -> (x: UInt, y: Int) pre n post x {{ {statements} }}"),
        expected,
    );
}

#[test]
fn a_difference_stops_at_zero_just_on_unsigned_types() {
    check_body("x = x - 1; y = y - 1", "x := max(x - 1, 0); y := y - 1;");
    check_body("y = 0 - n; y = 0 - k", "y := max(0 - n, 0); y := 0 - k;");
    check_body("x = y", "<y> expected UInt, but this is Int");
}

#[test]
fn operators_that_caesars_versions_group_differently_need_parentheses() {
    check_body("y = k - 1 + y", "<+> Caesar's versions differ on how `-` and `+` group");
    check_body("y = (k - 1) + 2 * y * k + 1", "y := (k - 1) + 2 * y * k + 1;");
}

#[test]
fn a_fraction_keeps_its_parentheses_as_a_divisor() {
    check_body("tick n / (1/2)", "tick(n / (1/2));");
    check_body("tick 1 / (0 + 2/3)", "tick(1 / (2/3));");
    check_body("tick n * (1/2)", "tick(n * 1/2);");
}

#[test]
fn a_declaration_with_no_value_does_nothing_and_names_may_be_hidden() {
    check_body(
        "var z: UInt; x = z; { var z: UInt = z + 1; x = z }",
        "partial; x := z; z_6 := z + 1; x := z_6;",
    );
    check_body("var cost: UInt = 1; tick cost", "cost_5 := 1; tick(cost_5);");
}

#[test]
fn infinity_becomes_a_region() {
    let head = "coproc f(n: UInt) -> (x: UInt)";
    check(
        &format!("{head} pre !?(n > 0) pre 2 post x {{}}"),
        "requires n > 0; pre 2; post x; bound upper;",
    );
    check(
        &format!("{head} pre [n == 0] * \\infty + 1 post x {{}}"),
        "requires !([n = 0] != 0); pre 1;",
    );
    check(
        &format!("{head} pre 1 post x + !?(x > 0) {{}}"),
        "post x + cost; bound upper; correctness partial; assert(x > 0);",
    );
    check_body(
        "@invariant(!?(x <= n) + n) while x < n { x = x + 1 }",
        "invariant n + cost where x <= n {",
    );
    check(
        "proc f(n: Int) -> (x: Int) pre ?(n > 0) post ?(x > 0) {}",
        "requires n > 0; pre 1; post [x > 0];",
    );
    check("proc f(n: UInt) -> () pre ?(n > 0) pre 1/2 post 1 {}", "pre ite(n > 0, 1/2, 0);");
}

#[test]
fn a_claim_may_not_rest_on_a_division_by_zero() {
    check(
        "proc f(n: UInt) -> () pre 1/n post 1 {}",
        "pre ite(!(n != 0), 1, 1 / n); post 1; bound lower; correctness partial; assert(n != 0);",
    );
    check("proc f(nan: UInt) -> () pre 1/nan post 1 {}", "assert(nan != 0);");
    check_body("@invariant(1/x) while x < n {}", "<x> a divisor in an invariant");
}

#[test]
fn with_a_slicing_mark_all_else_is_pinned() {
    check_body(
        "x = 1; @slice_verify { x = 2 } x = 3",
        "// pslice: keep x := 1; x := 2; // pslice: keep x := 3;",
    );
}

#[test]
fn the_rest_is_refused_by_name() {
    for (statements, error) in [
        ("havoc x", "<havoc> `havoc` is not supported"),
        ("x = g(1)", "<g> the call of `g` is not supported"),
        ("while true {}", "<while> a `while` with no `@invariant` is not supported"),
        ("@k_induction(2, 1) while true {}", "<@k_induction> `@k_induction` is not supported"),
        ("if \\cap {} else {}", "the nondeterministic choice `if ⊓` is not supported"),
        ("if + {} else {}", "<+> the additive choice `if +` is not supported"),
        ("if \\oplus {} else {}", "the additive choice `if ⊕` is not supported"),
        ("weigh 0.5", "<weigh> `weigh` is not supported"),
        ("weigh (0.5)", "<weigh> `weigh` is not supported"),
        ("x = binom(2, 1, 1)", "<binom> the call of `binom` is not supported"),
        ("assert [x == 1]", "an `assert` of anything but `?(G)` is not supported"),
        ("var l: []UInt", "a list is not supported"),
        ("var e: EUReal; tick e", "<e> reading an `EUReal` that may be infinite"),
        ("/* a /* b */", "expected a statement, found `/* a"),
    ] {
        check_body(statements, error);
    }
    check(
        "proc f() -> (b: Bool) pre 1 post ?(b) { b = flip(1/2) }",
        "asks only for a positive probability",
    );
    check(
        "@wp proc f() -> () pre 1 post 1 { @invariant(1) while true {} }",
        "not sound for this bound",
    );
    check("proc f() -> () {} coproc g() -> () {}", "several procedures: `f`, `g`");
    check("domain D {}", "<domain> a `domain` is not supported");
}

#[test]
fn an_annotated_statement_has_a_scope_of_its_own() {
    for annotation in ["@slice_verify", "@slice_error", "@error_msg(\"a\")", "@success_msg(\"a\")"]
    {
        check_body(&format!("{annotation} var x: UInt = 5; x = 2"), " x := 2;");
        check_body(&format!("{annotation} var z: UInt = 5; x = z"), "<z> `z` is not declared here");
    }
}

#[test]
fn one_scope_declares_a_name_once() {
    check_body("var x: UInt = 1", "<x> `x` is declared twice");
    check_body("{ var z: UInt; { var z: UInt } var z: Int }", "<z> `z` is declared twice");
    check_body("{ var z: UInt = 1 } var z: UInt = 2", "z := 1; z_6 := 2;");
    check("proc f() -> () proc f() -> () {}", "<f> `f` is declared twice");
    check_body("var true: Bool = false", "<true> `true` is a keyword");
    check_body("var reward: UInt", "<reward> `reward` is a keyword");
}

#[test]
fn a_declaration_hides_a_distribution() {
    let caller = "proc f() -> (b: Bool) pre 1 post [b] { b = flip(1) }";
    let own = "proc flip(p: UReal) -> (b: Bool)";
    for text in [format!("{own} {caller}"), format!("{caller} {own}")] {
        check(&text, "the procedure `flip` hides the built-in one");
    }
    check_body("var unif: UInt; x = unif(0, 1)", "the variable `unif` hides the built-in one");
    check_body("{ var unif: UInt = unif(0, 1) } x = unif(2, 3)", "x ~ uniform(2, 3);");
}

#[test]
fn a_name_is_not_taken_for_what_it_spells() {
    check("coproc f(max: UReal) -> (b: Bool) pre 1 post [b] { b = flip(max) }", "post [b] + cost;");
    check_body("var slice_verify: UInt = 1", "partial; slice_verify := 1;");
}

#[test]
fn comments_are_those_of_caesar() {
    check_body("x = 0 // a\r x = 1\n x = 2 // b\r\n x = 3", "partial; x := 0; x := 2; x := 3;");
    check_body(r#"@error_msg("/*") x = 1 @error_msg("*/") x = 2"#, "partial; x := 2;");
    check_body("@error_msg(\"//\") x = 1\n\") x = 2", "partial; x := 2;");
    check_body(r#"@error_msg("a/b") x = 1"#, "partial; x := 1;");
    check_body(r#"@error_msg("http://a") x = 1"#, "start a comment even inside a string");
}

#[test]
fn a_semicolon_ends_an_expression_and_a_point_needs_digits() {
    check_body("x = 1; + 2", "<+> expected a statement");
    check_body("tick 1.", "<1.> expected an expression");
    check_body("x = unif(0.5, 2)", "<0.5> expected a natural number");
}

#[test]
fn an_equality_may_have_a_comparison_on_its_right() {
    check_body("var b: Bool; b = b == n < 2", "b := b = (n < 2);");
    check_body("var b: Bool; b = b != n + 1 >= 2 && b", "b := b != (n + 1 >= 2) && b;");
    check_body("var b: Bool; b = n < 2 == b", "<==> Caesar's versions differ on how `<` and `==`");
    check_body("var b: Bool; b = b == n < 2 == b", "<==> Caesar's versions differ");
    check_body("var b: Bool; b = 0 < n < 2", "<<> Caesar's versions differ");
}

#[test]
fn ber_takes_odds() {
    check_body("var b: Bool = ber(1, 3)", "b ~ bernoulli(1 / (1 + 3));");
    check_body("var b: Bool = ber(0, 00)", "<ber(0, 00)> the odds of `ber` cannot both be 0");
    check_body("var b: Bool = ber(n, 1)", "<n> expected a natural number");
    check_body("x = ber(1, 1)", "<ber> `ber` does not give UInt");
    check_body("var ber: Bool; ber = ber(1, 1)", "the variable `ber` hides the built-in one");
}

#[test]
fn the_spellings_of_older_versions_are_read() {
    check_body("var weigh: Uint; weigh = weigh - 1", "weigh := max(weigh - 1, 0);");
    check_body("var e: Realplus; tick e", "<e> reading an `EUReal` that may be infinite");
}

#[test]
fn a_real_post_shows_its_sign_where_a_run_may_not_finish() {
    let procedure = |post: &str, body: &str| {
        format!("coproc f(b: Bool) -> (r: UReal, n: UInt) pre 1 post {post} {{ {body} }}")
    };
    check(&procedure("r + 1", ""), "post r + 1;");
    check(&procedure("r + [r > 1]", "assert ?(b)"), "post max(r + [r > 1], 0);");
    check(&procedure("r", "@invariant(1) while b {}"), "post max(r, 0) + cost;");
    check(&procedure("n * [r > 1]", "assert ?(b)"), "post n * [r > 1];");
    check(&procedure("n + !?(r > 1)", "assert ?(b)"), "post n + cost;");
}

#[test]
fn a_region_has_the_sign_of_each_ureal_that_may_be_read_later() {
    check_body(
        "{ var a: UReal = 1 } var b: UReal = 1; @invariant(n) while x < n { var c: UReal } var d: UReal",
        "invariant n + cost where b >= 0 && c >= 0 && d >= 0 {",
    );
}
