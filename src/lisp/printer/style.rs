//! The settings of `pretty-print`.

use super::float;
use super::printf::{Conversion, Operand, copy_literal};
use crate::lisp::Interp;

/// A float format that asks for more room than this is not followed.
const MAX_FLOAT_ROOM: usize = 2048;

#[derive(Clone)]
pub(crate) struct Style {
    /// A line is broken once it is longer than this.
    pub(crate) width: i64,
    pub(crate) tab: Vec<u8>,
    pub(crate) float_format: Vec<u8>,
}

impl Style {
    pub(super) const WIDTH: i64 = 80;
    pub(super) const TAB: &[u8] = b" ";
    const FLOAT_FORMAT: &[u8] = b"%1.16g";
}

impl Default for Style {
    fn default() -> Self {
        Self { width: Self::WIDTH, tab: Self::TAB.into(), float_format: Self::FLOAT_FORMAT.into() }
    }
}

impl Interp {
    pub(super) fn write_float(&self, out: &mut Vec<u8>, float: f64) {
        let point = self.decimal_point();
        let format = self.setting::<Style>().map(|style| &style.float_format);
        let start = out.len();
        if format.and_then(|format| write_formatted(out, format, float, point)).is_none() {
            out.truncate(start);
            float::write_default(out, float);
            float::localise(&mut out[start..], point);
        }
    }
}

fn write_formatted(out: &mut Vec<u8>, format: &[u8], float: f64, point: u8) -> Option<()> {
    let mut next = copy_literal(out, format);
    while let Some(mut rest) = next {
        let fits = |it: &Conversion| it.operand() == Operand::Float && it.room() <= MAX_FLOAT_ROOM;
        Conversion::take(&mut rest).filter(fits)?.write_float(out, float, point);
        next = copy_literal(out, rest);
    }
    Some(())
}
