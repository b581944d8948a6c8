//! Gamma and beta functions, and the distributions built on them.
//!
//! The approximations stop where newLISP's do, so that programs print the same digits.

use std::f64::consts::SQRT_2;

use super::maths::c::erf;
use crate::lisp::{Args, Builtin, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("beta", beta),
    Builtin::new("betai", betai),
    Builtin::new("binomial", binomial),
    Builtin::new("crit-chi2", crit_chi2),
    Builtin::new("crit-f", crit_f),
    Builtin::new("crit-t", crit_t),
    Builtin::new("crit-z", crit_z),
    Builtin::new("gammai", |args| Ok(incomplete_gamma(nonzero(args)?, args.float()?).into())),
    Builtin::new("gammaln", |args| Ok(ln_gamma(nonzero(args)?).into())),
    Builtin::new("prob-chi2", |args| Ok(chi2_tail(args.float()?, freedom(args)?).into())),
    Builtin::new("prob-f", |args| Ok(f_tail(args.float()?, freedom(args)?, freedom(args)?).into())),
    Builtin::new("prob-t", |args| Ok(t_tail(args.float()?, freedom(args)?).into())),
    Builtin::new("prob-z", |args| Ok(normal_below(args.float()?).into())),
];

const MAX_TERMS: u32 = 100_000;

fn nonzero(args: &mut Args) -> Result<f64> {
    Some(args.float()?).filter(|x| *x != 0.0).ok_or_else(|| Kind::InvalidParameterZero.into())
}

/// Degrees of freedom, which are whole.
fn freedom(args: &mut Args) -> Result<f64> {
    Ok(args.int()? as f64)
}

/// Lanczos's approximation, with g = 5.
fn ln_gamma(x: f64) -> f64 {
    const COEFFICIENTS: [f64; 6] = [
        76.180_091_729_471_46,
        -86.505_320_329_416_77,
        24.014_098_240_830_91,
        -1.231_739_572_450_155,
        0.120_865_097_386_617_9e-2,
        -0.539_523_938_495_3e-5,
    ];
    const SQRT_TAU: f64 = 2.506_628_274_631_000_7;
    let terms = (1..).zip(COEFFICIENTS).map(|(n, coefficient)| coefficient / (x + f64::from(n)));
    let sum = terms.fold(1.000_000_000_190_015, |sum, term| sum + term);
    (SQRT_TAU * sum / x).ln() - ((x + 5.5) - (x + 0.5) * (x + 5.5).ln())
}

/// The regularised lower function: a series near zero, and a continued fraction beyond.
fn incomplete_gamma(a: f64, x: f64) -> f64 {
    const PRECISION: f64 = 3e-9;
    if x == f64::INFINITY {
        return 1.0;
    }
    let scale = (-x + a * x.ln() - ln_gamma(a)).exp();
    if scale.is_nan() {
        return scale;
    }
    let steps = (1..MAX_TERMS).map(f64::from);
    if x < a + 1.0 {
        let (mut term, mut sum) = (1.0 / a, 1.0 / a);
        for n in steps {
            term *= x / (a + n);
            sum += term;
            if term.abs() < sum.abs() * PRECISION {
                break;
            }
        }
        return sum * scale;
    }
    let mut denominator = x + 1.0 - a;
    let (mut upper, mut lower) = (f64::INFINITY, 1.0 / denominator);
    let mut fraction = lower;
    for n in steps {
        let numerator = -n * (n - a);
        denominator += 2.0;
        lower = 1.0 / (numerator * lower + denominator);
        upper = denominator + numerator / upper;
        fraction *= lower * upper;
        if (lower * upper - 1.0).abs() < PRECISION {
            break;
        }
    }
    1.0 - scale * fraction
}

/// The continued fraction of the incomplete beta function, two convergents at a time.
fn beta_fraction(x: f64, a: f64, b: f64) -> f64 {
    const PRECISION: f64 = 3e-7;
    let next = |last: [f64; 2], before: [f64; 2], term: f64| {
        [last[0] + term * before[0], last[1] + term * before[1]]
    };
    let (mut before, mut last) = ([1.0, 1.0], [1.0, 1.0 - (a + b) * x / (a + 1.0)]);
    for m in (1..MAX_TERMS).map(f64::from) {
        let even = next(last, before, m * (b - m) * x / ((a - 1.0 + 2.0 * m) * (a + 2.0 * m)));
        let term = -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 1.0 + 2.0 * m));
        let (odd, previous) = (next(even, last, term), last[0]);
        (before, last) = (even.map(|part| part / odd[1]), [odd[0] / odd[1], 1.0]);
        if (last[0] - previous).abs() < PRECISION * last[0].abs() || last[0].is_nan() {
            break;
        }
    }
    last[0]
}

fn incomplete_beta(x: f64, a: f64, b: f64) -> f64 {
    if x == 0.0 || x == 1.0 {
        return x;
    }
    let scale = ln_gamma(a + b) - ln_gamma(a) - ln_gamma(b) + a * x.ln() + b * (1.0 - x).ln();
    if x < (a + 1.0) / (a + b + 2.0) {
        scale.exp() * beta_fraction(x, a, b) / a
    } else {
        1.0 - scale.exp() * beta_fraction(1.0 - x, b, a) / b
    }
}

fn beta(args: &mut Args) -> Result<Value> {
    let (a, b) = (nonzero(args)?, nonzero(args)?);
    Ok((ln_gamma(a) + ln_gamma(b) - ln_gamma(a + b)).exp().into())
}

fn betai(args: &mut Args) -> Result<Value> {
    let (x, a, b) = (args.float()?, nonzero(args)?, nonzero(args)?);
    Ok((0.0..=1.0).contains(&x).then(|| incomplete_beta(x, a, b)).into())
}

fn binomial(args: &mut Args) -> Result<Value> {
    let (n, k, p) = (args.int()? as f64, args.int()? as f64, args.float()?);
    let ln_ways = ln_gamma(n + 1.0) - ln_gamma(k + 1.0) - ln_gamma(n - k + 1.0);
    let direct = ln_ways.exp() * p.powf(k) * (1.0 - p).powf(n - k);
    let by_logarithms = || (ln_ways + k * p.ln() + (n - k) * (1.0 - p).ln()).exp();
    Ok(if ln_ways.exp().is_finite() { direct } else { by_logarithms() }.into())
}

fn normal_below(z: f64) -> f64 {
    0.5 + erf(z / SQRT_2) / 2.0
}

pub(super) fn chi2_tail(chi2: f64, freedom: f64) -> f64 {
    1.0 - incomplete_gamma(freedom / 2.0, chi2 / 2.0)
}

pub(super) fn t_tail(t: f64, freedom: f64) -> f64 {
    let beyond = incomplete_beta(freedom / (freedom + t * t), freedom / 2.0, 0.5) / 2.0;
    1.0 - if t > 0.0 { 1.0 - beyond } else { beyond }
}

pub(super) fn f_tail(f: f64, first: f64, second: f64) -> f64 {
    incomplete_beta(second / (second + first * f), second / 2.0, first / 2.0)
}

/// Halves the range, first at `guess`, until it is a millionth wide.
fn bisect([mut low, mut high]: [f64; 2], mut guess: f64, too_high: impl Fn(f64) -> bool) -> f64 {
    guess = guess.max(low).min(high);
    while high - low > 1e-6 {
        *(if too_high(guess) { &mut high } else { &mut low }) = guess;
        guess = (low + high) / 2.0;
    }
    guess
}

/// Where a distribution's upper tail has the given probability.
fn critical(probability: f64, freedom: f64, tail: impl Fn(f64) -> f64) -> Value {
    const LARGEST: f64 = 99_999.0;
    match probability {
        ..=0.0 => LARGEST,
        _ if probability >= tail(0.0) => 0.0,
        _ => {
            bisect([0.0, LARGEST], freedom / (1.0 - probability).sqrt(), |x| tail(x) < probability)
        }
    }
    .into()
}

fn crit_chi2(args: &mut Args) -> Result<Value> {
    let (probability, freedom) = (args.float()?, freedom(args)?);
    Ok(critical(probability, freedom, |chi2| chi2_tail(chi2, freedom)))
}

fn crit_t(args: &mut Args) -> Result<Value> {
    let (probability, freedom) = (args.float()?, freedom(args)?);
    Ok(critical(probability, freedom, |t| t_tail(t, freedom)))
}

fn crit_f(args: &mut Args) -> Result<Value> {
    let (probability, first, second) = (args.float()?, freedom(args)?, freedom(args)?);
    Ok(critical(probability, first + second, |f| f_tail(f, first, second)))
}

fn crit_z(args: &mut Args) -> Result<Value> {
    const LARGEST: f64 = 6.0;
    Ok(match args.float()? {
        ..=0.0 => -LARGEST,
        1.0.. => LARGEST,
        probability => bisect([-LARGEST, LARGEST], 2.0, |z| normal_below(z) > probability),
    }
    .into())
}
