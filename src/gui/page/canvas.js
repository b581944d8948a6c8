// A canvas: a panel with shapes painted behind its children, at most once a frame.

import { Panel } from "./containers.js";
import { cssColor, make, oncePerFrame } from "./dom.js";
import { Shape } from "./shapes.js";

/** @import { Pair, Size } from "./dom.js" */
/** @import { Props, View } from "./view.js" */

/** The longest side of a bitmap that browsers allow. */
const LONGEST = 16384;

/** @param {HTMLCanvasElement} canvas */
const contextOf = (canvas) => /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));

export class CanvasView extends Panel {
  surface = make("div", { class: "surface" });
  #canvas = make("canvas");
  /** @type {Map<number, Shape>} In the order of painting. */
  #shapes = new Map();
  /** @type {Size} */
  #size = { width: 0, height: 0 };
  #repaint = oncePerFrame(() => this.#paintAnew());

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.append(this.#canvas, this.surface);
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    for (const change of changes.shapes ?? []) {
      if (change.length === 1) {
        this.#shapes.delete(change[0]);
        continue;
      }
      if (change[5]) this.#shapes.set(change[0], new Shape(change[5]));
      this.#shapes.get(change[0])?.update(change);
    }
    this.#repaint();
  }

  /** @param {Size} size */
  layOut(size) {
    super.layOut(size);
    this.#size = size;
    this.#repaint();
  }

  #paintAnew() {
    const { width, height } = this.#size;
    const density = Math.min(devicePixelRatio, LONGEST / Math.max(width, height));
    const pixels = { width: Math.round(width * density), height: Math.round(height * density) };
    if (this.#canvas.width !== pixels.width || this.#canvas.height !== pixels.height)
      Object.assign(this.#canvas, pixels);
    const context = contextOf(this.#canvas);
    context.reset();
    this.#paint(context, density);
  }

  /** @param {number} density Pixels of the bitmap to one of the page. */
  #view(density) {
    const { translation = [0, 0], scale = [1, 1], rotation = 0 } = this.props;
    return new DOMMatrix()
      .scale(density)
      .translate(...translation)
      .scale(...scale)
      .rotate(rotation);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {number} density
   */
  #paint(context, density) {
    const view = this.#view(density);
    context.imageSmoothingEnabled = this.props.smooth !== false;
    for (const shape of this.#shapes.values()) if (!shape.isHidden) shape.paint(context, view);
  }

  /**
   * The tags under the mouse, the lowest first.
   * @param {MouseEvent} event
   */
  tagsAt({ clientX, clientY }) {
    const { left, top } = this.body.getBoundingClientRect();
    const [context, view] = [contextOf(this.#canvas), this.#view(1)];
    const hit = [...this.#shapes.values()].filter(
      (shape) => !shape.isHidden && shape.holds(context, view, [clientX - left, clientY - top]),
    );
    return [...new Set(hit.map((shape) => shape.drawing.tag))];
  }

  /**
   * A PNG file in base64, if there is a size to give it.
   * @param {Pair | null} size
   */
  toPng(size) {
    const [width, height] =
      size ?? (this.#size.width > 0 ? [this.#size.width, this.#size.height] : (this.props.size ?? [0, 0]));
    const canvas = Object.assign(make("canvas"), { width, height });
    const context = contextOf(canvas);
    context.fillStyle = cssColor(this.props.background) || "transparent";
    context.fillRect(0, 0, width, height);
    this.#paint(context, 1);
    return canvas.toDataURL("image/png").split(",")[1] || null;
  }
}
