//! Opens reports in headless Chromium, and uses them. `just browser` runs this.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

/// Names and comments that would run a script, if they were ever taken for markup.
const HOSTILE_PROGRAM: &str = r#"
// </span></pre><script>window.ran = true</script>
var `</script><script>window.ran = true</script>`: int;
var `<img src=x onerror="window.ran = true">`: {"</text></svg><img src=x onerror='window.ran = true'>", "<!--"};
pre 1/2;
post `</script><script>window.ran = true</script>` = 1;
`<img src=x onerror="window.ran = true">` := "</text></svg><img src=x onerror='window.ran = true'>";
{ `</script><script>window.ran = true</script>` := 1 } [1/2] { `<img src=x onerror="window.ran = true">` := "<!--" }
"#;

const HOSTILE_NETWORK: &str = r#"
variable "</title></svg><img src=x onerror='window.ran = true'>" { type discrete[2] { "<script>window.ran = true</script>" b }; }
variable c { type discrete[2] { a b }; }
probability ("</title></svg><img src=x onerror='window.ran = true'>") { table 0.5 0.5; }
probability (c | "</title></svg><img src=x onerror='window.ran = true'>") { table 0.5 0.5 0.5 0.5; }
"#;

/// Acts as a user would, and leaves what it saw in the page.
const USER: &str = r#"<script>
const shown = (id) => document.getElementById(id)?.checkVisibility() ?? null;
const seen = {};
document.querySelector('[data-s="0"]').click();
seen.clicked = document.getElementById("detail").innerText;
document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowDown", bubbles: true }));
seen.next = document.activeElement.dataset.s;
seen.before = [shown("source"), shown("slice")];
document.getElementById("switch")?.click();
seen.after = [shown("source"), shown("slice")];
seen.overflows = document.documentElement.scrollWidth > innerWidth;
seen.intruders = document.querySelectorAll("img").length;
addEventListener("load", () => document.body.replaceChildren("SEEN " + encodeURIComponent(JSON.stringify({ ...seen, ran: !!window.ran })) + " END"));
</script></body>"#;

fn use_report(program: &str, arguments: &[&str]) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let (input, report) = (folder.path().join("<b>input"), folder.path().join("report.html"));
    fs::write(&input, program).unwrap();
    Command::new(env!("CARGO_BIN_EXE_pslice"))
        .args(arguments)
        .arg(&input)
        .arg("--html")
        .arg(&report)
        .output()
        .unwrap();
    fs::write(&report, fs::read_to_string(&report).unwrap().replace("</body>", USER)).unwrap();

    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args([
        "--headless",
        "--dump-dom",
        "--enable-logging=stderr",
        "--window-size=500,800",
        "--disable-gpu",
        "--no-first-run",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]);
    // Chromium refuses to start its sandbox as root.
    chromium.args(
        Command::new("id")
            .arg("-u")
            .output()
            .is_ok_and(|id| id.stdout == b"0\n")
            .then_some("--no-sandbox"),
    );
    let output = chromium
        .arg(format!("--user-data-dir={}", folder.path().join("profile").display()))
        .arg(&report)
        .output()
        .expect("Chromium is installed");

    let (page, log) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(!log.contains(":CONSOLE"), "the console is not empty:\n{log}");
    let encoded = page
        .split("SEEN ")
        .nth(1)
        .and_then(|rest| rest.split(" END").next())
        .expect("the user's script ran");
    let decode = |piece: &str| {
        [&[u8::from_str_radix(&piece[..2], 16).unwrap()], &piece.as_bytes()[2..]].concat()
    };
    let seen: Value =
        serde_json::from_slice(&encoded.split('%').skip(1).flat_map(decode).collect::<Vec<u8>>())
            .unwrap();
    assert_eq!(
        (&seen["ran"], &seen["intruders"], &seen["overflows"], &seen["next"]),
        (&json!(false), &json!(0), &json!(false), &json!("1"))
    );
    seen
}

#[test]
fn a_slice_can_be_explored_and_hostile_names_stay_text() {
    let seen = use_report(HOSTILE_PROGRAM, &["slice"]);
    let details = seen["clicked"].as_str().unwrap();
    assert!(
        details.contains("<img src=x")
            && details.contains("BEFORE\n1/2")
            && details.contains("REMOVED"),
        "{details}"
    );
    assert_eq!((&seen["before"], &seen["after"]), (&json!([true, false]), &json!([false, true])));
}

#[test]
fn so_can_a_refuted_program_and_a_network() {
    assert_eq!(use_report(HOSTILE_PROGRAM, &["verify", "--pre=1"])["after"], json!([true, null]));
    assert_eq!(
        use_report(HOSTILE_NETWORK, &["slice", "--from=bif", "--post=c = \"a\""])["after"],
        json!([false, true])
    );
}
