//! Matrices of floats, given as nested lists or arrays.

use std::ops::{Index, IndexMut};

use crate::lisp::{Args, Builtin, Error, Interp, Kind, List, Result, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("det", det),
    Builtin::new("invert", invert),
    Builtin::new("mat", mat),
    Builtin::new("multiply", multiply),
];

pub(super) struct Matrix {
    cells: Vec<f64>,
    /// Never zero.
    pub(in crate::lisp) width: usize,
    is_array: bool,
}

impl Matrix {
    pub(in crate::lisp) fn zeros(height: usize, width: usize) -> Result<Self> {
        // Room for the result as values too.
        memory::afford::<(f64, Value)>(height.saturating_mul(width))?;
        Ok(Self { cells: vec![0.0; height * width], width, is_array: false })
    }

    /// The first row gives the width. What is missing or no number counts as zero.
    pub(in crate::lisp) fn of(value: Value) -> Result<Self> {
        let rows = value.as_sequence().map_or(&[][..], |rows| rows);
        let width = rows.first().and_then(Value::as_sequence).map_or(0, |row| row.len());
        if width == 0 {
            return Err(Error::with(Kind::MatrixExpected, value));
        }
        let mut matrix = Self::zeros(rows.len(), width)?;
        matrix.is_array = matches!(value, Value::Array(_));
        for (cells, row) in matrix.cells.chunks_mut(width).zip(rows) {
            let items = row.as_sequence().map_or(&[][..], |items| items);
            for (cell, item) in cells.iter_mut().zip(items) {
                *cell = item.as_float().unwrap_or(0.0);
            }
        }
        Ok(matrix)
    }

    pub(super) fn height(&self) -> usize {
        self.cells.len() / self.width
    }

    pub(in crate::lisp) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks(self.width)
    }

    pub(super) fn to_value(&self) -> Value {
        let wrap: fn(List) -> Value = if self.is_array { Value::Array } else { Value::List };
        wrap(self.rows().map(|row| wrap(row.iter().copied().map(Value::from).collect())).collect())
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    fn index(&self, row: usize) -> &[f64] {
        &self.cells[row * self.width..][..self.width]
    }
}

impl IndexMut<usize> for Matrix {
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.cells[row * self.width..][..self.width]
    }
}

fn multiply(args: &mut Args) -> Result<Value> {
    let (left, right) = (Matrix::of(args.data()?)?, Matrix::of(args.data()?)?);
    if left.width != right.height() {
        return Err(Kind::WrongDimensions.into());
    }
    let mut product = Matrix::zeros(left.height(), right.width)?;
    product.is_array = left.is_array || right.is_array;
    for (at, factors) in left.rows().enumerate() {
        args.lisp.poll()?;
        for (factor, row) in factors.iter().zip(right.rows()) {
            product[at].iter_mut().zip(row).for_each(|(sum, cell)| *sum += factor * cell);
        }
    }
    Ok(product.to_value())
}

fn mat(args: &mut Args) -> Result<Value> {
    let operator = match args.required()? {
        Value::Symbol(name) => args.lisp.symbols.get(name),
        other => other,
    };
    let name = if let Value::Builtin(builtin) = operator { builtin.name } else { "" };
    let operate: fn(f64, f64) -> f64 = match name {
        "+" => |left, right| left + right,
        "-" => |left, right| left - right,
        "*" => |left, right| left * right,
        "/" => |left, right| left / right,
        _ => return Err(Error::with(Kind::IllegalType, operator)),
    };
    let (mut left, right) = (Matrix::of(args.data()?)?, args.data()?);
    if let Some(number) = right.as_float() {
        left.cells.iter_mut().for_each(|cell| *cell = operate(*cell, number));
        return Ok(left.to_value());
    }
    let right = Matrix::of(right)?;
    if (left.width, left.height()) != (right.width, right.height()) {
        return Err(Kind::WrongDimensions.into());
    }
    left.cells.iter_mut().zip(right.cells).for_each(|(cell, other)| *cell = operate(*cell, other));
    Ok(left.to_value())
}

/// A square matrix with its rows reordered, as a lower and an upper triangle.
struct Triangles {
    both: Matrix,
    /// Where each row came from.
    order: Vec<usize>,
    sign: f64,
}

impl Triangles {
    /// From the operands `matrix [pivot]`; `None` if the matrix is singular and has no `pivot`.
    fn from_operands(args: &mut Args) -> Result<Option<Self>> {
        let mut both = Matrix::of(args.data()?)?;
        let size = both.width;
        if both.height() != size {
            return Err(args.reject(Kind::WrongDimensions));
        }
        let substitute = args.maybe(Args::float)?.filter(|pivot| *pivot != 0.0);
        let largest = |row: &[f64]| row.iter().fold(0.0, |most: f64, cell| most.max(cell.abs()));
        let scales: Vec<f64> = both.rows().map(|row| 1.0 / largest(row)).collect();
        if scales.contains(&f64::INFINITY) {
            return Ok(None);
        }
        let (mut order, mut sign) = (Vec::from_iter(0..size), 1.0);
        for column in 0..size {
            args.lisp.poll()?;
            let merit = |row: usize| scales[order[row]] * both[row][column].abs();
            let best = (column..size).max_by(|a, b| merit(*a).total_cmp(&merit(*b)));
            if let Some(best) = best.filter(|best| *best != column) {
                (0..size).for_each(|at| both.cells.swap(best * size + at, column * size + at));
                order.swap(best, column);
                sign = -sign;
            }
            if both[column][column] == 0.0 {
                let Some(substitute) = substitute else { return Ok(None) };
                both[column][column] = substitute;
            }
            let (above, below) = both.cells.split_at_mut((column + 1) * size);
            let pivot = &above[column * size + column..];
            for row in below.chunks_mut(size) {
                let factor = row[column] * (1.0 / pivot[0]);
                row[column..].iter_mut().zip(pivot).for_each(|(cell, by)| *cell -= factor * by);
                row[column] = factor;
            }
        }
        Ok(Some(Self { both, order, sign }))
    }

    fn inverse(&self, lisp: &mut Interp) -> Result<Matrix> {
        let size = self.both.width;
        let mut inverse = Matrix { is_array: self.both.is_array, ..Matrix::zeros(size, size)? };
        let less = |start: f64, factors: &[f64], known: &[f64]| {
            factors.iter().zip(known).fold(start, |rest, (factor, x)| rest - factor * x)
        };
        for column in 0..size {
            lisp.poll()?;
            let mut solution = Vec::with_capacity(size);
            for (row, origin) in self.both.rows().zip(&self.order) {
                solution.push(less(f64::from(*origin == column), row, &solution));
            }
            for at in (0..size).rev() {
                let row = &self.both[at];
                solution[at] = less(solution[at], &row[at + 1..], &solution[at + 1..]) / row[at];
                inverse[at][column] = solution[at];
            }
        }
        Ok(inverse)
    }
}

fn det(args: &mut Args) -> Result<Value> {
    let diagonal = |Triangles { both, sign, .. }| {
        (0..both.width).fold(sign, |product, at| product * both[at][at])
    };
    Ok(Triangles::from_operands(args)?.map(diagonal).into())
}

fn invert(args: &mut Args) -> Result<Value> {
    let Some(triangles) = Triangles::from_operands(args)? else { return Ok(Value::NIL) };
    Ok(triangles.inverse(args.lisp)?.to_value())
}
