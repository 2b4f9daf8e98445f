//! The library's errors as exceptions.

use pyo3::prelude::*;

pyo3::import_exception!(graphquant._errors, Error);
pyo3::import_exception!(graphquant._errors, UnreachableError);

pub fn exception(error: graphquant::Error) -> PyErr {
    use graphquant::Error::{BudgetTooSmall, InvalidResponse, Overspent, TargetUnreachable};
    match error {
        BudgetTooSmall { .. } | TargetUnreachable { .. } => {
            UnreachableError::new_err(error.to_string())
        }
        // The library's advice for these names Rust's methods.
        InvalidResponse { lambda, value, .. } => Error::new_err(format!(
            "the response is {value} at {lambda}, a pole or undefined point within the operator's interval"
        )),
        Overspent { spent, budget, .. } => {
            Error::new_err(format!("the allocator spent {spent} bits of a budget of {budget}"))
        }
        _ => Error::new_err(error.to_string()),
    }
}

/// The value that goes by `name`. A refusal lists the names, and calls them `what`.
pub fn choose<V, const N: usize>(
    what: &str,
    name: &str,
    choices: [(&str, V); N],
) -> graphquant::Result<V> {
    let names = Vec::from_iter(choices.iter().map(|choice| format!("'{}'", choice.0))).join(", ");
    let chosen = choices.into_iter().find(|choice| choice.0 == name).map(|choice| choice.1);
    chosen.ok_or_else(|| {
        graphquant::Error::custom(format_args!("{what} is '{name}', but must be one of {names}"))
    })
}
