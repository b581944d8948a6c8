//! Number theory, bits and big integers.

use num_bigint::BigInt;
use num_integer::Integer;

use crate::lisp::{Args, Builtin, Kind, Result, Value};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("bigint", bigint),
    Builtin::new("bits", bits),
    Builtin::new("factor", factor),
    Builtin::new("gcd", gcd),
];

fn bigint(args: &mut Args) -> Result<Value> {
    let leading_integer = |text: &[u8]| {
        let sign = usize::from(matches!(text.first(), Some(b'+' | b'-')));
        let digits = text[sign..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        crate::lisp::memory::afford_bits(digits as u64 * 10 / 3)?;
        Ok(BigInt::parse_bytes(&text[..sign + digits], 10).into())
    };
    match args.data()? {
        Value::Str(text) => leading_integer(&text),
        number if number.is_number() => Ok(number.to_big()?.into()),
        _ => Err(args.reject(Kind::NumberOrStringExpected)),
    }
}

/// A float's whole part with newLISP's digits: its first three groups of nine, found by division,
/// and then zeros. So `1e25` is a power of ten.
pub(super) fn big_of_float(float: f64) -> Option<BigInt> {
    const GROUP: u32 = 1_000_000_000;
    let mut rest = Some(float.abs()).filter(|size| size.is_finite())?;
    let groups = (rest.max(1.0).log10() / 9.0) as i32 + 1;
    let mut big = BigInt::ZERO;
    for place in (0..groups).rev() {
        let unit = f64::from(GROUP).powf(place.into());
        let digits = if groups - place <= 3 { (rest / unit).trunc() } else { 0.0 };
        rest -= digits * unit;
        big = big * GROUP + digits as i64;
    }
    Some(if float < 0.0 { -big } else { big })
}

fn bits(args: &mut Args) -> Result<Value> {
    let digits = format!("{:b}", args.int()?);
    if args.flag()? {
        return Ok(Value::list(digits.bytes().rev().map(|digit| (digit == b'1').into())));
    }
    Ok(digits.into())
}

fn gcd(args: &mut Args) -> Result<Value> {
    let first = args.required()?;
    if let Value::Big(first) = first {
        let mut divisor = first.gcd(&BigInt::ZERO);
        while let Some(next) = args.optional()? {
            divisor = divisor.gcd(&next.to_big()?);
        }
        return Ok(divisor.into());
    }
    let mut divisor = first.to_int()?.unsigned_abs();
    while let Some(next) = args.maybe(Args::int)? {
        divisor = divisor.gcd(&next.unsigned_abs());
    }
    Ok((divisor as i64).into())
}

/// Below this, trying every divisor is quickest.
const TRIAL_LIMIT: u64 = 1 << 12;

fn factor(args: &mut Args) -> Result<Value> {
    let Ok(mut rest @ 2..) = u64::try_from(args.int()?) else { return Ok(Value::NIL) };
    let mut primes = Vec::new();
    let mut divide_out = |divisor: u64, rest: &mut u64| {
        while rest.is_multiple_of(divisor) {
            *rest /= divisor;
            primes.push(divisor);
        }
    };
    divide_out(2, &mut rest);
    divide_out(3, &mut rest);
    let mut divisor = 5;
    while divisor < TRIAL_LIMIT && divisor * divisor <= rest {
        divide_out(divisor, &mut rest);
        divide_out(divisor + 2, &mut rest);
        divisor += 6;
    }
    if rest > 1 {
        split(rest, &mut primes);
        primes.sort_unstable();
    }
    Ok(Value::list(primes.into_iter().map(|prime| Value::Int(prime as i64))))
}

fn multiply(left: u64, right: u64, modulus: u64) -> u64 {
    (u128::from(left) * u128::from(right) % u128::from(modulus)) as u64
}

/// Pollard's rho method, for a number that has no small divisor.
fn split(number: u64, primes: &mut Vec<u64>) {
    if number < TRIAL_LIMIT * TRIAL_LIMIT || is_prime(number) {
        return primes.push(number);
    }
    for offset in 1.. {
        let step = |at: u64| (multiply(at, at, number) + offset) % number;
        let (mut slow, mut fast, mut divisor) = (2, 2, 1);
        while divisor == 1 {
            (slow, fast) = (step(slow), step(step(fast)));
            divisor = slow.abs_diff(fast).gcd(&number);
        }
        if divisor != number {
            split(divisor, primes);
            return split(number / divisor, primes);
        }
    }
}

/// The Miller-Rabin test, which these bases make exact for 64 bits.
fn is_prime(number: u64) -> bool {
    let twos = (number - 1).trailing_zeros();
    let odd = (number - 1) >> twos;
    let square = |power: &u64| multiply(*power, *power, number);
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37].into_iter().all(|base| {
        let power = (0..=odd.ilog2()).rev().fold(1, |power, bit| {
            multiply(square(&power), if odd >> bit & 1 == 1 { base } else { 1 }, number)
        });
        let squares = std::iter::successors(Some(power), |power| Some(square(power)));
        power == 1 || squares.take(twos as usize).any(|power| power == number - 1)
    })
}
