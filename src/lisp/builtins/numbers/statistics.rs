//! Describing and comparing samples, and the Fourier transform.

use super::distributions::{f_tail, t_tail};
use crate::lisp::{Args, Builtin, Error, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("corr", corr),
    Builtin::new("fft", |args| fourier(args, 1.0)),
    Builtin::new("ifft", |args| fourier(args, -1.0)),
    Builtin::new("ssq", |args| Ok(sum(&vector(args.data()?)?, |x| x * x).into())),
    Builtin::new("stats", stats),
    Builtin::new("t-test", t_test),
];

/// The items of a list or array; one that is no number counts as zero.
pub(in crate::lisp) fn vector(value: Value) -> Result<Vec<f64>> {
    match value.as_sequence() {
        Some(items) => Ok(items.iter().map(|item| item.as_float().unwrap_or(0.0)).collect()),
        None => Err(Error::with(Kind::ListOrArrayExpected, value)),
    }
}

pub(super) fn float_list(floats: impl IntoIterator<Item = f64>) -> Value {
    Value::list(floats.into_iter().map(Value::from))
}

fn sum(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    values.iter().fold(0.0, |sum, value| sum + term(*value))
}

/// The textbook's shortcut gives newLISP's last digits, but fails on data that is far from zero.
fn if_accurate(shortcut: f64, careful: f64) -> f64 {
    if (shortcut - careful).abs() <= careful.abs() * 1e-12 { shortcut } else { careful }
}

struct Sample {
    values: Vec<f64>,
    size: f64,
    total: f64,
    mean: f64,
    /// The sum of squared distances from the mean.
    squares: f64,
}

impl Sample {
    fn of(value: Value) -> Result<Self> {
        let values = vector(value)?;
        if values.is_empty() {
            return Err(Kind::ListOrArrayExpected.into());
        }
        let (size, total) = (values.len() as f64, sum(&values, |x| x));
        let mean = total / size;
        let careful = sum(&values, |x| (x - mean) * (x - mean));
        let squares = if_accurate(sum(&values, |x| x * x) - total * total / size, careful);
        Ok(Self { values, size, total, mean, squares })
    }

    fn variance(&self) -> f64 {
        self.squares / (self.size - 1.0)
    }

    fn deviation(&self) -> f64 {
        self.variance().sqrt()
    }

    /// The sum of products of paired distances from the means.
    fn products(&self, other: &Self) -> Result<f64> {
        if self.size != other.size {
            return Err(Kind::WrongDimensions.into());
        }
        let pairs = self.values.iter().zip(&other.values);
        let about = |a: f64, b: f64| pairs.clone().fold(0.0, |sum, (x, y)| sum + (x - a) * (y - b));
        let shortcut = about(0.0, 0.0) - self.total * other.total / self.size;
        Ok(if_accurate(shortcut, about(self.mean, other.mean)))
    }
}

fn stats(args: &mut Args) -> Result<Value> {
    let sample = Sample::of(args.data()?)?;
    let Sample { size, mean, .. } = sample;
    let moment = |power| sum(&sample.values, |x| (x - mean).powi(power));
    let variance = sample.variance();
    let deviation = variance.sqrt();
    let shape =
        [moment(3) / (size * variance * deviation), moment(4) / (size * variance * variance) - 3.0];
    let [skew, kurtosis] = if variance == 0.0 { [0.0; 2] } else { shape };
    let distance = sum(&sample.values, |x| (x - mean).abs()) / size;
    let floats = [mean, distance, deviation, variance, skew, kurtosis].map(Value::from);
    Ok(Value::list([sample.values.len().into()].into_iter().chain(floats)))
}

/// `figures`, then t, its degrees of freedom and its two-tailed probability.
fn with_significance(figures: &[f64], t: f64, freedom: f64) -> Value {
    let ending = [t.into(), (freedom as i64).into(), (2.0 * t_tail(t.abs(), freedom)).into()];
    Value::list(figures.iter().copied().map(Value::from).chain(ending))
}

fn corr(args: &mut Args) -> Result<Value> {
    let (x, y) = (Sample::of(args.data()?)?, Sample::of(args.data()?)?);
    let products = x.products(&y)?;
    let (r, slope) = (products / (x.squares * y.squares).sqrt(), products / x.squares);
    let freedom = x.size - 2.0;
    let t = r * (freedom / (1.0 - r * r)).sqrt();
    Ok(with_significance(&[r, y.mean - slope * x.mean, slope], t, freedom))
}

fn t_test(args: &mut Args) -> Result<Value> {
    let (a, second) = (Sample::of(args.data()?)?, args.data()?);
    if let Some(value) = second.as_float() {
        let error = a.deviation() / a.size.sqrt();
        let figures = [a.mean, value, a.deviation(), error];
        return Ok(with_significance(&figures, (a.mean - value) / error, a.size - 1.0));
    }
    let (b, mode) = (Sample::of(second)?, args.value()?);
    let (wide, narrow) = if a.variance() > b.variance() { (&a, &b) } else { (&b, &a) };
    let alike = || f_tail(wide.variance() / narrow.variance(), wide.size - 1.0, narrow.size - 1.0);
    let (variance, freedom) = match mode.as_float() {
        Some(threshold) if alike() < threshold => {
            let [of_a, of_b] = [&a, &b].map(|sample| sample.variance() / sample.size);
            let weight = of_a * of_a / (a.size - 1.0) + of_b * of_b / (b.size - 1.0);
            (of_a + of_b, ((of_a + of_b).powi(2) / weight).floor())
        }
        None if mode.is_true() => {
            let covariance = a.products(&b)? / (a.size - 1.0);
            ((a.variance() + b.variance() - 2.0 * covariance) / a.size, a.size - 1.0)
        }
        _ => {
            let freedom = a.size + b.size - 2.0;
            ((a.squares + b.squares) / freedom * (1.0 / a.size + 1.0 / b.size), freedom)
        }
    };
    let figures = [a.mean, b.mean, a.deviation(), b.deviation()];
    Ok(with_significance(&figures, (a.mean - b.mean) / variance.sqrt(), freedom))
}

fn complex(item: &Value) -> Result<[f64; 2]> {
    let part = |parts: &[Value], at: usize| parts.get(at).and_then(Value::as_float).unwrap_or(0.0);
    match (item.as_float(), item.as_sequence()) {
        (Some(real), _) => Ok([real, 0.0]),
        (_, Some(parts)) => Ok([part(parts, 0), part(parts, 1)]),
        _ => Err(Error::with(Kind::ListOrNumberExpected, item.clone())),
    }
}

/// Cooley and Tukey's method, with the rounding of newLISP's.
fn fourier(args: &mut Args, direction: f64) -> Result<Value> {
    #[allow(clippy::approx_constant)]
    const TURN: f64 = 6.283_185_307_179_59;
    let items = args.sequence()?;
    let size = items.len().next_power_of_two();
    let mut points = vec![[0.0; 2]; size];
    for (at, item) in items.iter().enumerate() {
        points[at.reverse_bits().unbounded_shr(usize::BITS - size.ilog2())] = complex(item)?;
    }
    for half in (0..size.ilog2()).map(|level| 1 << level) {
        let angle = direction * (TURN / (2 * half) as f64);
        let step = [-2.0 * (angle / 2.0).sin().powi(2), angle.sin()];
        let times = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a * c - b * d, a * d + b * c];
        let plus = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a + c, b + d];
        for block in points.chunks_mut(2 * half) {
            let (evens, odds) = block.split_at_mut(half);
            let mut twiddle = [1.0, 0.0];
            for (even, odd) in evens.iter_mut().zip(odds) {
                let turned = times(twiddle, *odd);
                (*even, *odd) = (plus(*even, turned), plus(*even, turned.map(|part| -part)));
                twiddle = plus(times(twiddle, step), twiddle);
            }
        }
    }
    let scale = if direction < 0.0 { size as f64 } else { 1.0 };
    Ok(Value::list(points.into_iter().map(|point| float_list(point.map(|part| part / scale)))))
}
