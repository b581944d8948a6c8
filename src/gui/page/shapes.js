// The shapes of a canvas: their outlines, painting them, and whether one holds a point.

import { cssColor } from "./dom.js";
import { cssFont } from "./fonts.js";
import { DOWN_FILTER, imageOf, sizeOf } from "./pictures.js";

/** @import { Color, Pair } from "./dom.js" */

/**
 * @typedef {[number, number, number, number, number, number]} Matrix
 * @typedef {{width: number, cap: CanvasLineCap, join: CanvasLineJoin, limit: number}} Stroke
 * @typedef {{
 *   tag: string, form: string, numbers: number[], filled?: boolean, stroke?: Stroke | null,
 *   text?: string, font?: import("./fonts.js").Font | null,
 *   picture?: import("./pictures.js").Picture, size?: Pair | null,
 * }} Drawing The numbers are those that the `gs:` function takes.
 * @typedef {[number] | [number, Color, Pair, Matrix, boolean, Drawing | null]} ShapeChange
 *   A number alone is deleted. Else come colour, offset, transform, whether hidden, and for a new shape its drawing.
 */

/** @type {Stroke} */
const HAIRLINE = { width: 1, cap: "butt", join: "miter", limit: 10 };
/** However thin a line is, the mouse hits it within this width. */
const REACH = 5;

/** @param {number} degrees */
const radians = (degrees) => (degrees * Math.PI) / 180;

/** @param {Drawing} drawing */
function outline({ form, numbers, filled }) {
  const path = new Path2D();
  const [x, y, width, height = width, a, b] = numbers;
  if (form === "path" || form === "polygon") {
    for (let at = 0; at < numbers.length; at += 2) path.lineTo(numbers[at], numbers[at + 1]);
    if (form === "polygon") path.closePath();
  } else if (width < 0 || height < 0) {
    // As in Java, there is nothing to draw.
  } else if (form === "rect") {
    path.rect(x, y, width, height);
  } else if (form === "round-rect") {
    path.roundRect(x, y, width, height, [
      { x: Math.min(Math.abs(a), width) / 2, y: Math.min(Math.abs(b), height) / 2 },
    ]);
  } else if (form === "ellipse") {
    path.ellipse(x, y, width, height, 0, 0, 2 * Math.PI);
  } else if (form === "arc") {
    if (filled) path.moveTo(x + width / 2, y + height / 2);
    path.ellipse(
      x + width / 2,
      y + height / 2,
      width / 2,
      height / 2,
      0,
      -radians(a),
      -radians(a + b),
      b > 0,
    );
  }
  return path;
}

export class Shape {
  color = "";
  /** @type {Pair} */
  offset = [0, 0];
  /** @type {Matrix} */
  matrix = [1, 0, 0, 1, 0, 0];
  isHidden = false;
  #path;

  /** @param {Drawing} drawing */
  constructor(drawing) {
    this.drawing = drawing;
    this.#path = outline(drawing);
    if (drawing.picture) imageOf(drawing.picture);
  }

  /** @param {Exclude<ShapeChange, [number]>} change */
  update([, color, offset, matrix, isHidden]) {
    Object.assign(this, { color: cssColor(color), offset, matrix, isHidden });
  }

  /**
   * Sets the context up in the shape's own coordinates.
   * @param {CanvasRenderingContext2D} context
   * @param {DOMMatrix} view
   */
  #enter(context, view) {
    const { form, numbers, filled, stroke, font } = this.drawing;
    context.setTransform(view);
    context.transform(...this.matrix);
    context.translate(...this.offset);
    if (form === "text" || form === "image") context.translate(numbers[0], numbers[1]);
    if (form === "text") {
      context.rotate(radians(numbers[2]));
      context.font = cssFont(font);
    } else if (filled === false) {
      const { width, cap, join, limit } = stroke ?? HAIRLINE;
      const { a, b } = context.getTransform();
      const scale = Math.hypot(a, b);
      Object.assign(context, {
        lineWidth: width || 1 / scale,
        lineCap: cap,
        lineJoin: join,
        miterLimit: limit,
      });
      // Java centres a line on a pixel, which keeps thin ones sharp.
      if (Math.round(context.lineWidth * scale) % 2 === 1) context.translate(0.5 / scale, 0.5 / scale);
    }
  }

  /** @returns {Pair} */
  get #imageSize() {
    const { width, height } = sizeOf(this.drawing.picture);
    return this.drawing.size ?? [width, height];
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {DOMMatrix} view
   */
  paint(context, view) {
    const { text, picture, filled } = this.drawing;
    this.#enter(context, view);
    context[filled === false ? "strokeStyle" : "fillStyle"] = this.color;
    if (picture) {
      const image = imageOf(picture);
      if (picture.down) context.filter = DOWN_FILTER;
      if (image) context.drawImage(image, 0, 0, ...this.#imageSize);
      context.filter = "none";
    } else if (text !== undefined) context.fillText(text, 0, 0);
    else if (filled) context.fill(this.#path, "evenodd");
    else context.stroke(this.#path);
  }

  /**
   * A closed outline holds the points inside it too.
   * @param {CanvasRenderingContext2D} context
   * @param {DOMMatrix} view
   * @param {Pair} point
   */
  holds(context, view, point) {
    const { form, text, picture, filled } = this.drawing;
    const area = picture || text !== undefined ? new Path2D() : this.#path;
    this.#enter(context, view);
    if (picture) area.rect(0, 0, ...this.#imageSize);
    if (text !== undefined) {
      const {
        width,
        fontBoundingBoxAscent: above,
        fontBoundingBoxDescent: below,
      } = context.measureText(text);
      area.rect(0, -above, width, above + below);
    }
    const { a, b } = context.getTransform();
    context.lineWidth = Math.max(context.lineWidth, REACH / Math.hypot(a, b));
    if (filled === false && context.isPointInStroke(area, ...point)) return true;
    return form !== "path" && context.isPointInPath(area, ...point, "evenodd");
  }
}
