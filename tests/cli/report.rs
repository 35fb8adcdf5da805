//! The figures in the report. What a browser makes of it is in tests/external.

use test_support::data::{FILE_FORMATS, TEXT};
use test_support::project::Project;

/// The cells of each row in the section of that class.
fn rows(html: &str, class: &str) -> Vec<Vec<String>> {
    let section = html
        .split_once(&format!("<section class=\"{class}\">"))
        .unwrap()
        .1;
    let lines = section.split_once("</section>").unwrap().0.lines();
    let cells = |line: &str| {
        line.split("<td")
            .skip(1)
            .map(|cell| cell.split_once('>').unwrap().1.replace(',', ""))
            .collect()
    };
    lines
        .filter(|line| line.contains("<td"))
        .map(cells)
        .collect()
}

fn sum(rows: &[Vec<String>], column: usize) -> f64 {
    rows.iter()
        .filter_map(|row| row.get(column)?.parse::<f64>().ok())
        .sum()
}

#[test]
fn the_parts_add_up_to_the_whole() {
    let project = Project::with_text();
    project.write(
        "labels",
        "al C:1000 .title\nal C:1014 .body\nal C:1800 .moral\n",
    );
    for format in FILE_FORMATS {
        let line = format!(
            "verify text.txt --format {format} --stub small --profile instant --report r.html --labels labels --address $1000"
        );
        let case = &project.json(&line)["cases"][0];
        let html = project.read_text("r.html");

        let listing = rows(&html, "listing");
        assert_eq!(sum(&listing, 3), case["stub_bytes"].as_f64().unwrap());
        assert_eq!(sum(&listing, 5), case["cycles"].as_f64().unwrap());

        let symbols = rows(&html, "symbols");
        assert_eq!(symbols[0][..3], ["body", "$1014", "2028"]);
        for costs in [symbols, rows(&html, "heat")] {
            assert_eq!(sum(&costs, 2), TEXT.len() as f64);
            let container = case["packed_bytes"].as_f64().unwrap() - sum(&costs, 3);
            assert!(
                (0.0..32.0).contains(&container),
                "{format}: {container} bytes are in no packet"
            );
        }
        assert!(
            rows(&html, "memory")
                .iter()
                .any(|row| row[0] == "output" && row[2] == TEXT.len().to_string())
        );
    }
}

#[test]
fn the_page_loads_nothing_from_elsewhere() {
    let project = Project::with_text();
    project.ok("verify text.txt --format ice --report r.html");
    let html = project.read_text("r.html").replace("href=\"#", "");
    for reference in ["src=", "href=", "url(", "@import", "fetch("] {
        assert!(!html.contains(reference), "{reference}");
    }
}
