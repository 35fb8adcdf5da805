//! Results as JUnit XML, which CI services show.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::{CaseResult, Results, TestResult};

impl Results {
    /// JUnit XML with a suite for each test, and bytes and cycles as each case's properties.
    pub fn junit(&self) -> String {
        let mut report = Report::new("crunchlab");
        for test in &self.tests {
            let mut suite = TestSuite::new(test.name.as_str());
            suite.add_test_cases(test.cases.iter().map(|case| test_case(test, case)));
            report.add_test_suite(suite);
        }
        report.to_string().expect("a string takes any XML")
    }
}

fn test_case(test: &TestResult, case: &CaseResult) -> TestCase {
    let mut status = TestCaseStatus::success();
    if let Some(explanation) = case.explanation() {
        status = TestCaseStatus::non_success(NonSuccessKind::Failure);
        status.set_message(explanation.lines().next().unwrap_or_default());
        status.set_description(explanation);
    }
    let mut entry = TestCase::new(test.title(case), status);
    entry.set_classname(test.name.as_str());
    let figures = [
        ("bytes", case.bytes as u64),
        ("cycles", case.cycles),
        ("elapsed_cycles", case.elapsed_cycles),
    ];
    for (name, figure) in figures {
        entry.add_property((name, figure.to_string().as_str()));
    }
    entry
}
