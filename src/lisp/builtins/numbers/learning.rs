//! Bayesian classification and k-means clustering.

use super::distributions::chi2_tail;
use super::matrices::Matrix;
use super::statistics::{float_list, vector};
use crate::lisp::{Args, Builtin, Error, Interp, Kind, Result, Sym, Value, memory};

pub(super) static BUILTINS: &[Builtin] = &[
    Builtin::new("bayes-query", bayes_query),
    Builtin::new("bayes-train", bayes_train),
    Builtin::new("kmeans-query", kmeans_query),
    Builtin::new("kmeans-train", kmeans_train),
];

/// What a token is called in a dictionary. Strings are named as a hash's keys are.
fn token_name(lisp: &Interp, token: &Value) -> Option<Vec<u8>> {
    match token {
        Value::Str(text) => Some([b"_", &**text].concat()),
        Value::Symbol(symbol) => Some(lisp.symbols.name(*symbol).to_vec()),
        _ => None,
    }
}

/// Adds to one of the counts that a symbol holds, one for each category.
fn tally(lisp: &mut Interp, symbol: Sym, category: usize, of: usize, amount: usize) -> Result<()> {
    let held = lisp.symbols.writable(symbol)?;
    if held.is_nil() {
        *held = Value::list([]);
    }
    let Value::List(counts) = held else {
        return Err(Error::with(Kind::ListExpected, held.clone()));
    };
    counts.extend((counts.len()..of).map(|_| Value::Int(0)));
    let count = &mut counts.as_mut_slice()[category];
    *count = count.to_int()?.wrapping_add(amount as i64).into();
    Ok(())
}

fn bayes_train(args: &mut Args) -> Result<Value> {
    let mut categories = vec![args.list()?];
    while args.remaining() > 1 {
        categories.push(args.list()?);
    }
    let dictionary = args.context_or_new()?;
    let lisp = &mut *args.lisp;
    let total = lisp.symbols.intern(dictionary, b"total");
    for (category, tokens) in categories.iter().enumerate() {
        for token in tokens.iter() {
            lisp.poll()?;
            if let Some(name) = token_name(lisp, token) {
                let symbol = lisp.symbols.intern(dictionary, &name);
                tally(lisp, symbol, category, categories.len(), 1)?;
            }
        }
        tally(lisp, total, category, categories.len(), tokens.len())?;
    }
    Ok(lisp.symbols.get(total))
}

fn normalised(weights: Vec<f64>) -> Vec<f64> {
    let sum: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / sum).collect()
}

fn bayes_query(args: &mut Args) -> Result<Value> {
    let (tokens, dictionary) = (args.list()?, args.context()?);
    let (is_chained, holds_probabilities) = (args.flag()?, args.flag()?);
    let lisp = &*args.lisp;
    let entry = |name: &[u8]| {
        Value::from(lisp.symbols.find(dictionary, name).map(|it| lisp.symbols.get(it)))
    };
    let totals = match entry(b"total") {
        totals @ Value::List(_) => vector(totals)?,
        other => return Err(Error::with(Kind::ListExpected, other)),
    };
    // For each token that is known, how likely it is in each category.
    let likelihoods = tokens.iter().filter_map(|token| {
        let mut counts = vector(entry(&token_name(lisp, token)?)).ok()?;
        counts.resize(totals.len(), 0.0);
        if !holds_probabilities {
            counts.iter_mut().zip(&totals).for_each(|(count, total)| *count /= total);
        }
        Some(counts)
    });
    if is_chained {
        let mut likelihoods = likelihoods.peekable();
        if likelihoods.peek().is_none() {
            return Ok(float_list(normalised(totals.clone())));
        }
        // newLISP reads the bits of a float total as a count, which all but levels the priors.
        let weight = |total: &Value| match total {
            Value::Float(float) => float.get().to_bits() as f64,
            other => other.as_float().unwrap_or(0.0),
        };
        let priors: Vec<f64> =
            entry(b"total").as_list().into_iter().flat_map(|it| it.iter()).map(weight).collect();
        return Ok(float_list(likelihoods.fold(priors, |priors, likely| {
            normalised(priors.iter().zip(likely).map(|(prior, likely)| prior * likely).collect())
        })));
    }
    // Fisher's method weighs the evidence for each category against the evidence for the others.
    let mut evidence = vec![[0.0; 2]; totals.len()];
    for likely in likelihoods {
        for ([to, against], probability) in evidence.iter_mut().zip(normalised(likely)) {
            *to += probability.ln();
            *against += (1.0 - probability).ln();
        }
    }
    if tokens.is_empty() {
        return Err(Kind::InvalidParameterZero.into());
    }
    let combined = |logarithms: f64| chi2_tail(-2.0 * logarithms, 2.0 * tokens.len() as f64);
    Ok(float_list(
        evidence.iter().map(|[to, against]| (combined(*to) - combined(*against) + 1.0) / 2.0),
    ))
}

fn squared_distance(from: &[f64], to: &[f64]) -> f64 {
    from.iter().zip(to).fold(0.0, |sum, (from, to)| sum + (from - to) * (from - to))
}

fn kmeans_query(args: &mut Args) -> Result<Value> {
    let (point, others) = (vector(args.data()?)?, Matrix::of(args.data()?)?);
    Ok(float_list(others.rows().map(|other| squared_distance(&point, other).sqrt())))
}

/// The mean of each cluster's points; not a number where it has none.
fn centroids(points: &Matrix, clusters: &[Vec<usize>]) -> Result<Matrix> {
    let mut centroids = Matrix::zeros(clusters.len(), points.width)?;
    for (cluster, members) in clusters.iter().enumerate() {
        for (column, cell) in centroids[cluster].iter_mut().enumerate() {
            let sum = members.iter().fold(0.0, |sum, member| sum + points[*member][column]);
            *cell = sum / members.len() as f64;
        }
    }
    Ok(centroids)
}

fn kmeans_train(args: &mut Args) -> Result<Value> {
    let (points, count) = (Matrix::of(args.data()?)?, args.int()?);
    let Ok(count @ 1..) = usize::try_from(count) else {
        return Err(args.reject(Kind::InvalidParameter));
    };
    memory::afford::<[Vec<usize>; 4]>(count)?;
    let results = args.context_or_new()?;
    let mut labels: Vec<usize> = (1..=points.height()).map(|row| row % count).collect();
    let grouped = |labels: &[usize]| {
        let mut clusters = vec![Vec::new(); count];
        labels.iter().enumerate().for_each(|(row, label)| clusters[*label].push(row));
        clusters
    };
    let mut centres = match args.maybe(Args::data)? {
        Some(given) => Matrix::of(given)?,
        None => centroids(&points, &grouped(&labels))?,
    };
    if (centres.height(), centres.width) != (count, points.width) {
        return Err(Kind::WrongDimensions.into());
    }
    let mut history: Vec<f64> = Vec::new();
    let (clusters, spreads) = loop {
        let mut spreads = vec![0.0; count];
        for (point, label) in points.rows().zip(&mut labels) {
            args.lisp.poll()?;
            let distances =
                centres.rows().map(|centre| squared_distance(point, centre)).enumerate();
            let nearer =
                |best: (usize, f64), next: (usize, f64)| if next.1 < best.1 { next } else { best };
            let (nearest, distance) = distances.fold((0, f64::INFINITY), nearer);
            *label = nearest;
            spreads[nearest] += distance;
        }
        let (clusters, total) = (grouped(&labels), spreads.iter().sum());
        centres = centroids(&points, &clusters)?;
        if !history.last().is_none_or(|last| last - total >= 1e-10) {
            break (clusters, spreads);
        }
        history.push(total);
    };
    let indices = |rows: &Vec<usize>| Value::list(rows.iter().copied().map(Value::from));
    let deviations =
        spreads.iter().zip(&clusters).map(|(sum, rows)| (sum / rows.len() as f64).sqrt());
    for (name, value) in [
        ("labels", Value::list(labels.iter().map(|label| (label + 1).into()))),
        ("centroids", centres.to_value()),
        ("clusters", Value::list(clusters.iter().map(indices))),
        ("deviations", float_list(deviations)),
    ] {
        let symbol = args.lisp.symbols.intern(results, name.as_bytes());
        args.lisp.symbols.set(symbol, value)?;
    }
    Ok(float_list(history))
}
