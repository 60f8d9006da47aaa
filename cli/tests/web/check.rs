//! `check --format html`.

use std::fs;

use tempfile::tempdir;

use crate::MARKUP;
use crate::report::{page, show};
use crate::support::loopbound;

const CUBE: &str = "\
void row(int n) {
    for (int k = 0; k < n; k++) {}
}
void cube(int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) // MARKUP
            row(n);
}
";

#[test]
fn findings_lead_to_the_source() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("cube.c"), CUBE.replace("MARKUP", MARKUP)).unwrap();
    let (browser, _folder) = show(&page(folder.path(), "check cube.c", 1));
    browser.expect("h1", "1 finding in 2 functions of 1 file");
    browser.expect(".finding .message", "O(n³)");
    browser.expect(".chain .quote", MARKUP);
    assert_eq!(browser.texts("tbody .pill"), ["O(n³)", "O(n)"]);
    browser.click(".chain li:nth-child(2) a");
    browser.expect(".line.chosen", "int j = 0");
    browser.expect(".line.chosen .pill", "× n");
    browser.expect(".panel h2", "cube is O(n³)");
    browser.expect(".panel .finding", "Take the repeated work out of the loop");
    assert!(browser.fits_a_phone());
    browser.click(".trail a");
    browser.expect("h1", "1 finding");
    assert!(browser.fits_a_phone());
    browser.assert_no_errors();
}

#[test]
fn a_merged_report_lists_no_file_that_has_changed() {
    let folder = tempdir().unwrap();
    let write = |name: &str, content: &[u8]| fs::write(folder.path().join(name), content).unwrap();
    write("cube.c", CUBE.as_bytes());
    let mut check = loopbound();
    write(
        "saved.json",
        &check.current_dir(&folder).args(["check", "cube.c", "--format", "json"]).output().unwrap().stdout,
    );
    write("cube.c", b"int something_else;\n");
    let page = page(folder.path(), "check --merge saved.json", 1);
    assert!(!page.contains("something_else"));
    let (browser, _folder) = show(&page);
    browser.click(".finding a");
    browser.expect(".panel .quote", "int j = 0");
    assert_eq!(browser.texts(".listing"), [""; 0]);
    browser.assert_no_errors();
}
