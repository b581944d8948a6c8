//! Chance. A seed gives the same numbers as in newLISP on Linux.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("amb", amb).outside(),
    Builtin::new("normal", |args| scaled(args, Generator::bell)).outside(),
    Builtin::new("rand", rand).outside(),
    Builtin::new("random", |args| scaled(args, Generator::fraction)).outside(),
    Builtin::new("randomize", randomize).outside(),
    Builtin::new("seed", seed).outside(),
    Builtin::new("uuid", uuid).outside(),
];

const LARGEST: u32 = i32::MAX as u32;
const LAG: usize = 31;

enum Generator {
    /// The lagged Fibonacci generator of C's `random`.
    Additive { words: [u32; LAG], at: usize },
    /// Park and Miller's generator, which `(seed n true)` selects.
    Portable(u32),
}

fn park_miller(state: i64) -> u32 {
    (state * 16807).rem_euclid(LARGEST.into()) as u32
}

impl Generator {
    fn seeded(seed: u32) -> Self {
        let mut words = [seed.max(1); LAG];
        for at in 1..LAG {
            words[at] = park_miller((words[at - 1] as i32).into());
        }
        let mut generator = Self::Additive { words, at: 0 };
        (0..10 * LAG).for_each(|_| _ = generator.next());
        generator
    }

    fn unpredictable() -> Result<Self> {
        let bytes: [u8; 4 * LAG] = entropy()?;
        let words = std::array::from_fn(|at| u32::from_ne_bytes(bytes.as_chunks().0[at]));
        Ok(Self::Additive { words, at: 0 })
    }

    /// From 0 to [`LARGEST`].
    #[inline]
    fn next(&mut self) -> u32 {
        match self {
            Self::Additive { words, at } => {
                let ahead = (*at + 3) % LAG;
                words[ahead] = words[ahead].wrapping_add(words[*at]);
                *at = (*at + 1) % LAG;
                words[ahead] >> 1
            }
            Self::Portable(state) => {
                // Zero would repeat for ever.
                *state = park_miller(if *state == 0 { 123_459_876 } else { (*state).into() });
                *state
            }
        }
    }

    fn fraction(&mut self) -> f64 {
        f64::from(self.next()) / f64::from(LARGEST)
    }

    /// Nearly normal: the sum of twelve even draws.
    fn bell(&mut self) -> f64 {
        let sum: u32 = (0..12).map(|_| self.next() % 1024).sum();
        (f64::from(sum) - 6138.0) / 1024.0
    }
}

fn entropy<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).map_err(|error| Error::text(Kind::Io, error.to_string()))?;
    Ok(bytes)
}

#[derive(Default)]
struct Chance {
    generator: Option<Generator>,
    seed: i64,
}

#[derive(Clone, Default)]
struct SeedsFreshly;

impl Interp {
    /// Makes a script that never calls `seed` get different numbers on each run, as requests do.
    pub(crate) fn seed_freshly(&mut self) {
        self.setting_mut::<SeedsFreshly>();
    }

    /// Undoes `seed`.
    pub(crate) fn forget_seed(&mut self) {
        *self.resource() = Chance::default();
    }

    #[inline]
    fn generator(&mut self) -> Result<&mut Generator> {
        if self.resource::<Chance>().generator.is_none()
            && (self.host.shared || self.setting::<SeedsFreshly>().is_some())
        {
            self.resource::<Chance>().generator = Some(Generator::unpredictable()?);
        }
        Ok(self.resource::<Chance>().generator.get_or_insert_with(|| Generator::seeded(1)))
    }
}

fn seed(args: &mut Args) -> Result<Value> {
    let Some(seed) = args.maybe(Args::int)? else {
        return Ok(match args.lisp.resource::<Chance>() {
            Chance { generator: Some(Generator::Portable(state)), .. } => i64::from(*state).into(),
            Chance { seed, .. } => (*seed).into(),
        });
    };
    let mut generator = Generator::seeded(seed as u32);
    if args.flag()? {
        generator = Generator::Portable(seed as u32);
        for _ in 0..args.maybe(Args::int)?.unwrap_or(50) {
            args.lisp.poll()?;
            generator.next();
        }
    }
    *args.lisp.resource() = Chance { generator: Some(generator), seed };
    Ok(seed.into())
}

/// One draw, or a list of as many as the next operand says.
#[inline]
fn draws(args: &mut Args, draw: impl Fn(&mut Generator) -> Value) -> Result<Value> {
    let count = args.maybe(Args::int)?;
    let generator = args.lisp.generator()?;
    let Some(count) = count.map(|count| count.max(1) as usize) else { return Ok(draw(generator)) };
    memory::afford::<Value>(count)?;
    Ok(Value::list((0..count).map(|_| draw(generator))))
}

fn rand(args: &mut Args) -> Result<Value> {
    let range = args.int()?;
    if range == 0 {
        args.lisp.resource::<Chance>().generator = Some(Generator::unpredictable()?);
        return Ok(Value::TRUE);
    }
    let scale = range as f64 / f64::from(LARGEST);
    draws(args, |generator| {
        let drawn = (scale * f64::from(generator.next())) as i64;
        Value::Int(if drawn == range { drawn - range.signum() } else { drawn })
    })
}

fn scaled(args: &mut Args, draw: fn(&mut Generator) -> f64) -> Result<Value> {
    let (offset, scale) = if args.is_empty() { (0.0, 1.0) } else { (args.float()?, args.float()?) };
    if args.remaining() == 0 {
        return Ok((offset + scale * draw(args.lisp.generator()?)).into());
    }
    match args.int()? {
        0 => Ok((offset + scale * draw(args.lisp.generator()?)).into()),
        count => draws(&mut Args::of_values(args.lisp, &[count.into()]), |generator| {
            (offset + scale * draw(generator)).into()
        }),
    }
}

fn amb(args: &mut Args) -> Result<Value> {
    let drawn = args.lisp.generator()?.next() as usize;
    for _ in 0..drawn.checked_rem(args.remaining()).unwrap_or(0) {
        args.defer();
    }
    args.value()
}

fn randomize(args: &mut Args) -> Result<Value> {
    let items = args.list()?;
    let may_stay = args.flag()? || items.len() < 2;
    let generator = args.lisp.generator()?;
    let mut order: Vec<usize> = (0..items.len()).collect();
    loop {
        for at in 0..order.len().saturating_sub(1) {
            let offset = generator.next() as usize * (order.len() - at) / (LARGEST as usize + 1);
            order.swap(at, at + offset);
        }
        if may_stay || !order.is_sorted() {
            return Ok(Value::list(order.into_iter().map(|at| items[at].clone())));
        }
    }
}

/// RFC 4122: version 1 for a node of six bytes, and otherwise version 4.
fn uuid(args: &mut Args) -> Result<Value> {
    /// Tenths of a microsecond from the Gregorian reform to 1970.
    const UNIX_START: u64 = 0x01B2_1DD2_1381_4000;
    let mut bytes: [u8; 16] = entropy()?;
    let mut version = 4;
    if let Some(node) = args.maybe(Args::string)?.filter(|node| node.len() == 6) {
        let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let time = (UNIX_START + (elapsed.as_nanos() / 100) as u64).to_be_bytes();
        bytes[..8].copy_from_slice(&[&time[4..], &time[2..4], &time[..2]].concat());
        bytes[10..].copy_from_slice(&node);
        version = 1;
    }
    bytes[6] = bytes[6] & 0x0F | version << 4;
    bytes[8] = bytes[8] & 0x3F | 0x80;
    let hex = format!("{:032X}", u128::from_be_bytes(bytes));
    Ok([&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into())
}
