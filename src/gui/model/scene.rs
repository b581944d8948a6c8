//! The shapes on a canvas.
//!
//! Changes reach the page only when the canvas is repainted, so it never shows half a frame.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use foldhash::HashMap;
use serde_json::{Value as Json, json};

use super::key;
use crate::gui::call::Color;

/// An affine transform, in the order of the browser's `a` to `f`.
pub(in crate::gui) type Matrix = [f64; 6];

#[derive(Clone)]
pub(in crate::gui) struct Shape {
    /// What never changes, as `Drawing` in `page/shapes.js` describes.
    drawing: Arc<Json>,
    pub(in crate::gui) color: Color,
    pub(in crate::gui) offset: [f64; 2],
    matrix: Matrix,
    pub(in crate::gui) is_hidden: bool,
}

impl Shape {
    /// Makes `inner` act on the shape before its transforms so far.
    pub(in crate::gui) fn transform(&mut self, inner: Matrix) {
        let [a, b, c, d, e, f] = self.matrix;
        let [[xa, xb], [ya, yb], [ta, tb]] = [0, 2, 4]
            .map(|at| [a * inner[at] + c * inner[at + 1], b * inner[at] + d * inner[at + 1]]);
        self.matrix = [xa, xb, ya, yb, ta + e, tb + f];
    }
}

#[derive(Default)]
pub(in crate::gui) struct Scene {
    /// By number, which is the order of painting.
    shapes: BTreeMap<u64, Shape>,
    tags: HashMap<String, Vec<u64>>,
    last_number: u64,
    /// What has changed since the last repaint.
    changed: BTreeSet<u64>,
    /// What was repainted since the last patch; `None` is a deleted shape.
    outgoing: BTreeMap<u64, Option<Shape>>,
    /// The page has the drawings of the shapes up to this number.
    last_sent: u64,
    /// Whether the program has put off repainting, in which case new shapes wait too.
    is_held: bool,
    pub(in crate::gui) paint: Option<Color>,
    pub(in crate::gui) stroke: Json,
}

impl Scene {
    pub(in crate::gui) fn add(&mut self, tag: &str, drawing: Json, color: Option<Color>) {
        let shape = Shape {
            drawing: Arc::new(drawing),
            color: color.or(self.paint).unwrap_or([0.0, 0.0, 0.0, 1.0]),
            offset: [0.0; 2],
            matrix: [1.0, 0.0, 0.0, 1.0, 0.0, 0.0],
            is_hidden: false,
        };
        self.insert(tag, shape);
        self.repaint(!self.is_held);
    }

    fn insert(&mut self, tag: &str, shape: Shape) {
        self.last_number += 1;
        self.shapes.insert(self.last_number, shape);
        self.tags.entry(key(tag).to_owned()).or_default().push(self.last_number);
        self.changed.insert(self.last_number);
    }

    pub(in crate::gui) fn change(&mut self, tag: &str, change: impl Fn(&mut Shape)) {
        for number in self.tags.get(key(tag)).into_iter().flatten() {
            self.shapes.entry(*number).and_modify(&change);
            self.changed.insert(*number);
        }
    }

    pub(in crate::gui) fn delete(&mut self, tag: &str) -> Vec<Shape> {
        let numbers = self.tags.remove(key(tag)).unwrap_or_default();
        self.changed.extend(&numbers);
        numbers.iter().filter_map(|number| self.shapes.remove(number)).collect()
    }

    /// Keeps only these tags, the first at the bottom.
    pub(in crate::gui) fn reorder(&mut self, tags: &[String]) {
        let kept: Vec<_> = tags.iter().map(|tag| (tag, self.delete(tag))).collect();
        self.changed.extend(std::mem::take(&mut self.shapes).into_keys());
        self.tags.clear();
        for (tag, shapes) in kept {
            shapes.into_iter().for_each(|shape| self.insert(tag, shape));
        }
    }

    /// Repaints now, or holds all changes back until a later call does.
    pub(in crate::gui) fn repaint(&mut self, now: bool) {
        self.is_held = !now;
        while now && let Some(number) = self.changed.pop_first() {
            match self.shapes.get(&number) {
                None if number > self.last_sent => self.outgoing.remove(&number),
                shape => self.outgoing.insert(number, shape.cloned()),
            };
        }
    }

    pub(super) fn forget_page(&mut self) {
        self.last_sent = 0;
        self.outgoing.clear();
        self.changed = self.shapes.keys().copied().collect();
        self.repaint(true);
    }

    /// A list of `ShapeChange`s, as `page/shapes.js` describes them.
    pub(super) fn take_change(&mut self) -> Option<Json> {
        let last = *self.outgoing.last_key_value()?.0;
        let changes = std::mem::take(&mut self.outgoing).into_iter().map(|(number, shape)| {
            let Some(shape) = shape else { return json!([number]) };
            let drawing = (number > self.last_sent).then_some(&*shape.drawing);
            json!([number, shape.color, shape.offset, shape.matrix, shape.is_hidden, drawing])
        });
        let changes = changes.collect();
        self.last_sent = self.last_sent.max(last);
        Some(changes)
    }
}
