//! Results as JUnit XML, which CI services show.

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::{CaseResult, Error, Results, TestError, TestResult};

/// One case of a JUnit report, with the name of its suite.
pub(crate) struct Entry {
    suite: String,
    case: TestCase,
}

impl Entry {
    /// A case that passed, unless it has a `failure`.
    pub fn new(suite: &str, title: &str, failure: Option<String>) -> Self {
        Self::with_fault(suite, title, NonSuccessKind::Failure, failure)
    }

    fn with_fault(suite: &str, title: &str, kind: NonSuccessKind, fault: Option<String>) -> Self {
        let mut status = TestCaseStatus::success();
        if let Some(explanation) = fault {
            status = TestCaseStatus::non_success(kind);
            status.set_message(legal(explanation.lines().next().unwrap_or_default()));
            status.set_description(legal(&explanation));
        }
        let (suite, mut case) = (legal(suite), TestCase::new(legal(title), status));
        case.set_classname(suite.as_str());
        Self { suite, case }
    }

    pub fn of_error(error: &TestError) -> Self {
        let message = Some(error.message.clone());
        Self::with_fault(&error.test, &error.title(), NonSuccessKind::Error, message)
    }

    pub fn with_figures<const N: usize>(mut self, figures: [(&str, u64); N]) -> Self {
        for (name, figure) in figures {
            self.case.add_property((name, figure.to_string().as_str()));
        }
        self
    }

    /// CI services show these as the case's output.
    pub fn with_notes(mut self, notes: &[String]) -> Self {
        if !notes.is_empty() {
            self.case.set_system_out(legal(&notes.join("\n")));
        }
        self
    }

    fn of_case(test: &TestResult, case: &CaseResult) -> Self {
        Self::new(&test.name, &test.title(case), case.explanation())
            .with_notes(&case.notes)
            .with_figures([
                ("bytes", case.bytes as u64),
                ("cycles", case.cycles),
                ("elapsed_cycles", case.elapsed_cycles),
            ])
    }
}

/// XML has no way to write these two characters.
fn legal(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub(crate) fn report(entries: impl IntoIterator<Item = Entry>) -> String {
    let mut suites: Vec<TestSuite> = Vec::new();
    for Entry { suite, case } in entries {
        let index = suites.iter().position(|known| known.name.as_str() == suite);
        let index = index.unwrap_or_else(|| {
            suites.push(TestSuite::new(suite));
            suites.len() - 1
        });
        suites[index].add_test_case(case);
    }
    let mut report = Report::new("crunchlab");
    report.add_test_suites(suites);
    report.to_string().expect("a string takes any XML")
}

impl Results {
    /// JUnit XML with a suite for each test, and bytes and cycles as each case's properties.
    pub fn junit(&self) -> String {
        let cases = self.cases().map(|(test, case)| Entry::of_case(test, case));
        report(cases.chain(self.errors.iter().map(Entry::of_error)))
    }
}

impl Error {
    /// JUnit XML with this as its one case, to replace the results of an earlier run.
    pub fn junit(&self) -> String {
        let message = Some(self.to_string());
        report([Entry::with_fault(
            "spec",
            "spec",
            NonSuccessKind::Error,
            message,
        )])
    }
}
