//! Why an input cannot be read.

use std::fmt;

/// A fault in the input, or in the set-up needed to read it. It displays as `file:line:column: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The file at fault, which may be a header. `None` until the loader fills in the input's own name.
    pub file: Option<String>,
    /// Counted from 1.
    pub line: Option<u32>,
    /// Counted from 1.
    pub column: Option<u32>,
    /// What is wrong and, where possible, what to do about it.
    pub cause: String,
}

impl Error {
    pub fn new(cause: impl Into<String>) -> Self {
        Self { file: None, line: None, column: None, cause: cause.into() }
    }

    #[must_use]
    pub fn at(self, line: u32, column: u32) -> Self {
        Self { line: Some(line), column: Some(column), ..self }
    }

    /// Names the file, unless a more precise one is known already.
    #[must_use]
    pub fn in_file(mut self, file: impl Into<String>) -> Self {
        self.file.get_or_insert_with(|| file.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = self.line.into_iter().chain(self.line.and(self.column)).map(|number| number.to_string());
        let place: Vec<String> = self.file.iter().cloned().chain(numbers).collect();
        if !place.is_empty() {
            write!(f, "{}: ", place.join(":"))?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn displays_as_much_of_the_place_as_is_known() {
        assert_eq!(Error::new("empty").to_string(), "empty");
        assert_eq!(Error::new("empty").in_file("a.c").to_string(), "a.c: empty");
        assert_eq!(Error::new("no `;`").at(3, 7).in_file("a.h").in_file("a.c").to_string(), "a.h:3:7: no `;`");
    }
}
