//! The filters and banks that flags name.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use graphquant::filter::{Bank, Powers};
use graphquant::{PolynomialFilter, Real, Response};

use crate::values::{finite, not_negative, number, positive};

const FILTERS: &str = "lowpass:TAU, tikhonov:TAU,R, heat:TAU, bandpass:CENTRE,WIDTH, \
    wave[:TIME,SPEED], rectangular[:LOW,HIGH], exponential-window[:LOW,HIGH] or poly:A0,A1,…";
const BANKS: &str = "mexican-hat, abspline, meyer, simple-tight, itersine or half-cosine, each \
    with an optional :COUNT; held, simoncelli, papadakis or regular; or heat:TAU1,TAU2,…. \
    For other responses, repeat --filter";
/// PyGSP's, as are the other defaults here.
const DEFAULT_COUNT: usize = 6;

#[derive(Clone)]
pub enum Filter {
    Response(Response),
    Powers(Powers),
}

impl Filter {
    pub fn in_float<T: Real>(&self) -> &dyn PolynomialFilter<T> {
        match self {
            Self::Response(response) => response,
            Self::Powers(powers) => powers,
        }
    }
}

/// One filter or several, and the text that named them.
#[derive(Clone)]
pub struct Spec {
    pub text: String,
    pub filters: Vec<Filter>,
}

impl fmt::Debug for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

pub fn filter(text: &str) -> Result<Spec, String> {
    let (name, parameters) = name_and_parameters(text);
    let response = match (name, &parameters[..]) {
        ("lowpass", [tau]) => Response::low_pass(positive(tau)?),
        ("tikhonov", [tau, r]) => Response::tikhonov(positive(tau)?, positive(r)?),
        ("heat", [tau]) => Response::heat(not_negative(tau)?),
        ("bandpass", [centre, width]) => Response::band_pass(finite(centre)?, positive(width)?),
        ("wave", []) => Response::wave(10.0, 1.0),
        ("wave", [time, speed]) => {
            let is_stable = |speed| (0.0..2.0).contains(&speed);
            Response::wave(finite(time)?, number(speed, "a speed from 0 to below 2", is_stable)?)
        }
        ("rectangular", ends) => Response::rectangular(band(ends)?),
        ("exponential-window", ends) => Response::exponential_window(band(ends)?),
        ("poly", [_, ..]) => {
            let coefficients: Result<Vec<f64>, _> = parameters.into_iter().map(finite).collect();
            let powers = Powers::new(coefficients?).map_err(|error| error.to_string())?;
            return Ok(Spec { text: text.into(), filters: vec![Filter::Powers(powers)] });
        }
        _ => return Err(format!("expected {FILTERS}")),
    };
    Ok(Spec { text: text.into(), filters: vec![Filter::Response(response)] })
}

pub fn bank(text: &str) -> Result<Spec, String> {
    let (name, parameters) = name_and_parameters(text);
    let count = |usual: usize| match parameters[..] {
        [] => Ok(usual),
        _ => usize::from_str(&parameters.join(","))
            .map_err(|_| format!("expected a whole number of filters after {name}:")),
    };
    let sized = |design: fn(usize) -> graphquant::Result<Bank>| {
        design(count(DEFAULT_COUNT)?).map_err(|error| error.to_string())
    };
    let pair = |bank: Bank| match count(2)? {
        2 => Ok(bank),
        _ => Err(format!("{name} always has 2 filters")),
    };
    let bank = match name {
        "mexican-hat" => sized(Bank::mexican_hat),
        "abspline" => sized(Bank::abspline),
        "meyer" => sized(Bank::meyer),
        "simple-tight" => sized(Bank::simple_tight),
        "itersine" => sized(Bank::itersine),
        "half-cosine" => sized(Bank::half_cosine),
        "held" => pair(Bank::held()),
        "simoncelli" => pair(Bank::simoncelli()),
        "papadakis" => pair(Bank::papadakis()),
        "regular" => pair(Bank::regular()),
        // One number could be a count or a scale.
        "heat" if parameters.len() < 2 => {
            Err("heat takes two or more scales, such as heat:1,10,100".into())
        }
        "heat" => {
            let scales: Result<Vec<f64>, _> =
                parameters.iter().copied().map(not_negative).collect();
            scales.map(Bank::heat)
        }
        _ => Err(format!("expected {BANKS}")),
    }?;
    let filters = bank.responses().iter().cloned().map(Filter::Response);
    Ok(Spec { text: text.into(), filters: filters.collect() })
}

fn name_and_parameters(text: &str) -> (&str, Vec<&str>) {
    let split = text.split_once(':');
    split.map_or((text, Vec::new()), |(name, parameters)| (name, parameters.split(',').collect()))
}

/// A band in shares of `λmax`. An end that is left out is open.
fn band(ends: &[&str]) -> Result<RangeInclusive<f64>, String> {
    let end = |text: &str, open: f64| if text.is_empty() { Ok(open) } else { finite(text) };
    let (low, high) = match ends {
        [] => (f64::NEG_INFINITY, 0.2),
        [low, high] => (end(low, f64::NEG_INFINITY)?, end(high, f64::INFINITY)?),
        _ => return Err("expected a band as LOW,HIGH, of which either may be left empty".into()),
    };
    if low <= high { Ok(low..=high) } else { Err("expected the band's lower end first".into()) }
}
