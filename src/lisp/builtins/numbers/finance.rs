//! Loans and investments.

use super::statistics::vector;
use crate::lisp::{Args, Builtin, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("fv", fv),
    Builtin::new("irr", irr),
    Builtin::new("nper", nper),
    Builtin::new("npv", npv),
    Builtin::new("pmt", pmt),
    Builtin::new("pv", pv),
];

/// The operands that the loan functions share: a rate, two amounts or counts, an optional amount,
/// and whether payments are due early. That last comes back as what it multiplies a payment by.
fn loan(args: &mut Args) -> Result<[f64; 5]> {
    let (rate, first, second) = (args.float()?, args.float()?, args.float()?);
    let third = args.maybe(Args::float)?.unwrap_or(0.0);
    let early = args.maybe(Args::int)?.unwrap_or(0) as f64;
    Ok([rate, first, second, third, 1.0 + rate * early])
}

fn fv(args: &mut Args) -> Result<Value> {
    let [rate, periods, payment, present, timing] = loan(args)?;
    let growth = (1.0 + rate).powf(periods);
    let paid =
        if rate == 0.0 { payment * periods } else { payment * timing * (growth - 1.0) / rate };
    Ok((-(present * growth) - paid).into())
}

fn pv(args: &mut Args) -> Result<Value> {
    let [rate, periods, payment, future, timing] = loan(args)?;
    let growth = (1.0 + rate).powf(periods);
    let paid =
        if rate == 0.0 { payment * periods } else { payment * timing * (growth - 1.0) / rate };
    Ok(((-paid - future) / growth).into())
}

fn pmt(args: &mut Args) -> Result<Value> {
    let [rate, periods, present, future, timing] = loan(args)?;
    let growth = (1.0 + rate).powf(periods);
    let worth = if rate == 0.0 { periods } else { timing * (growth - 1.0) / rate };
    Ok((-(present * growth + future) / worth).into())
}

fn nper(args: &mut Args) -> Result<Value> {
    let [rate, payment, present, future, timing] = loan(args)?;
    if rate == 0.0 {
        return Ok((-(present + future) / payment).into());
    }
    let for_ever = payment * timing / rate;
    Ok((((for_ever - future) / (for_ever + present)).ln() / (1.0 + rate).ln()).into())
}

fn npv(args: &mut Args) -> Result<Value> {
    let (rate, amounts) = (args.float()?, args.list()?);
    let mut total = 0.0;
    for (period, amount) in (1..).zip(vector(amounts.into())?) {
        total += amount / (1.0 + rate).powf(f64::from(period));
    }
    Ok(total.into())
}

/// Newton's method, on what one unit is worth a period later.
fn irr(args: &mut Args) -> Result<Value> {
    let amounts = vector(args.list()?.into())?;
    let times = match args.maybe(Args::list)? {
        Some(times) => vector(times.into())?,
        None => (0..amounts.len()).map(|period| period as f64).collect(),
    };
    if times.len() < amounts.len() {
        return Err(Kind::WrongDimensions.into());
    }
    let start = times.first().copied().unwrap_or(0.0);
    let guessed = 1.0 / (1.0 + args.maybe(Args::float)?.unwrap_or(0.5));
    let search = |mut discount: f64| {
        for _ in 0..200 {
            let (mut worth, mut slope) = (0.0, 0.0);
            for (amount, time) in amounts.iter().zip(&times) {
                let present = amount * discount.powf(time - start);
                worth += present;
                slope += present * (time - start) / discount;
            }
            let step = worth / slope;
            discount -= step;
            if step.abs() < 1e-10 && discount > 1e-9 {
                return Some(((1.0 / discount - 1.0) * 1e4).round() / 1e4 + 0.0);
            }
        }
        None
    };
    Ok(search(guessed).or_else(|| search(1.0)).into())
}
