//! The methods that are compared.

use graphquant::allocator::{Greedy, UniformBits};
use graphquant::plan::Effort;
use graphquant::scheme::{Shaped, Unbounded};
use graphquant::{Planner, quantizer};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// The paper's baseline: messages `L^k f`, all of one width.
    Unbounded,
    /// The paper's bounded messages, all of one width.
    Uniform,
    /// The paper's method as published. Its rounding may overspend.
    Optimized,
    /// The paper's method with whole bits chosen greedily within the budget.
    WithinBudget,
    /// The shaped scheme, with safe ranges and dither.
    Shaped,
    /// The planner's defaults, which include the choice of scheme.
    Ours(Effort),
    /// The same with the paper's quantizer, which has no dither.
    Undithered,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unbounded => "Unbounded",
            Self::Uniform => "Uniform",
            Self::Optimized => "Optimized",
            Self::WithinBudget => "Greedy",
            Self::Shaped => "Shaped",
            Self::Ours(Effort::Thorough) => "Thorough",
            Self::Ours(_) => "Default",
            Self::Undithered => "Undithered",
        }
    }

    pub fn configure(self, planner: Planner<'_>) -> Planner<'_> {
        let papers = planner.clone().paper_method();
        match self {
            Self::Unbounded => papers.scheme(Unbounded).allocator(UniformBits),
            Self::Uniform => papers.allocator(UniformBits),
            Self::Optimized => papers,
            Self::WithinBudget => papers.allocator(Greedy),
            Self::Shaped => planner.scheme(Shaped),
            Self::Ours(effort) => planner.effort(effort),
            Self::Undithered => planner.quantizer(quantizer::Uniform),
        }
    }
}
