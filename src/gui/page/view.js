// What all widgets share. As in Swing, each has a preferred size and is placed by its container.

import { cssColor, make, position } from "./dom.js";
import { cssFont } from "./fonts.js";
import { send } from "./link.js";

/** @import { Color, Pair, Rect, Size } from "./dom.js" */
/** @import { Picture } from "./pictures.js" */

/** @typedef {{id: number, zone: string | null, title: string, icon: Picture | null}} Child */

/**
 * What the program says of a widget. One that it has taken back is null.
 * @typedef {{
 *   kind?: string, name?: string, visible?: boolean, disabled?: boolean, size?: Pair | null,
 *   background?: Color, foreground?: Color, selectionColor?: Color, caretColor?: Color,
 *   font?: import("./fonts.js").Font, border?: {style: string, title?: string},
 *   cursor?: string, toolTip?: string, text?: string, icon?: Picture, pressedIcon?: Picture,
 *   children?: Child[], layout?: import("./layouts.js").Layout, floatable?: boolean,
 *   position?: Pair, owner?: number, modal?: boolean, resizable?: boolean,
 *   orientation?: string, weight?: number, location?: number, divider?: number, tab?: number,
 *   align?: string, selected?: boolean, min?: number, max?: number, value?: number,
 *   accelerator?: import("./keys.js").Keystroke,
 *   items?: string[], index?: number | null, table?: import("./table.js").Table, rowNumbers?: boolean,
 *   document?: import("./shared-text.js").TextChange, readOnly?: boolean, covered?: boolean,
 *   columns?: number, rows?: number, tabSize?: string, syntax?: string, keywords?: string[], shell?: boolean,
 *   shapes?: import("./shapes.js").ShapeChange[],
 *   translation?: Pair, scale?: Pair, rotation?: number, smooth?: boolean,
 *   prompt?: string, message?: string, tone?: string, canCancel?: boolean, color?: Color,
 *   file?: string, listing?: import("./prompts.js").Listing,
 * } & {[event: `${string}-${string}`]: {tags: boolean} | null | undefined}} Props
 */

/** @type {Map<number, View>} */
export const views = new Map();

/** @type {WeakMap<EventTarget, View>} */
const owners = new WeakMap();

/** Fires `layout` when a view needs the windows laid out again. */
export const requests = new EventTarget();

/** Top, sides and bottom. */
const INSETS = { titled: [22, 6, 6], bevel: [2, 2, 2], none: [0, 0, 0] };

/**
 * The views around an element, innermost first.
 * @param {EventTarget | null} target
 */
export function viewsAt(target) {
  const found = [];
  for (let node = target instanceof Node ? target : null; node; node = node.parentNode) {
    const view = owners.get(node);
    if (view) found.push(view);
  }
  return found;
}

export class View {
  /** @type {Props} */
  props = {};
  /** @type {View | undefined} */
  parent;
  /** @type {View[]} */
  children = [];
  /** Where this is in its container. */
  zone = "";
  /** @type {Rect} */
  bounds = { x: 0, y: 0, width: 0, height: 0 };
  /** @type {Size | undefined} Kept for one pass of layout. */
  knownPreferred;
  /** Whether this has scroll bars of its own. */
  scrollsItself = false;
  /** Whether mouse events pass through to the container, unless this has a listener. */
  isPassive = false;

  /** The part inside the border. */
  body = make("div", { class: "body" });
  /** @type {HTMLElement} What takes the focus. */
  control = this.body;
  #legend = make("span", { class: "legend", hidden: "" });

  /**
   * @param {number} id
   * @param {string} kind
   */
  constructor(id, kind) {
    this.id = id;
    this.kind = kind;
    this.element = make("div", { class: `widget ${kind}` }, this.#legend, this.body);
    owners.set(this.element, this);
  }

  /**
   * Shows `props`, of which `changes` are new.
   * @param {Props} changes
   */
  update(changes) {
    const { props, element } = this;
    if (changes.name !== undefined) element.dataset.id = changes.name;
    if (changes.children) this.#adopt(changes.children);
    if (changes.font) element.style.setProperty("--font", cssFont(props.font));
    for (const part of /** @type {const} */ (["background", "foreground", "selectionColor", "caretColor"])) {
      if (part in changes) element.style.setProperty(`--${part}`, cssColor(props[part]));
    }
    if (changes.cursor) element.style.cursor = changes.cursor === "hand" ? "pointer" : changes.cursor;
    if ("toolTip" in changes) element.title = props.toolTip ?? "";
    if (changes.border) {
      element.dataset.border = changes.border.style;
      this.#legend.textContent = changes.border.title ?? "";
      this.#legend.hidden = !changes.border.title;
      this.body.style.inset = this.#insets.map((inset) => `${inset}px`).join(" ");
      if (changes.border.title) Object.assign(element, { role: "group", ariaLabel: changes.border.title });
    }
    if ("disabled" in changes) {
      element.classList.toggle("disabled", props.disabled);
      this.control.ariaDisabled = String(props.disabled);
      if ("disabled" in this.control) this.control.disabled = props.disabled;
    }
    if (changes["key-event"]) {
      this.control.tabIndex = 0;
      this.control.dataset.wantsKeys = "";
    }
    element.hidden = !props.visible;
  }

  /** @param {Child[]} children */
  #adopt(children) {
    for (const child of this.children) if (child.parent === this) child.parent = undefined;
    this.children = children.flatMap(({ id, zone }) => {
      const child = views.get(id);
      return child ? Object.assign(child, { parent: this, zone: zone ?? "" }) : [];
    });
  }

  /** @param {string} zone */
  childIn(zone) {
    return this.children.find((child) => child.zone === zone);
  }

  /** @returns {View} The window, or whatever else is outermost. */
  get root() {
    return this.parent?.root ?? this;
  }

  /** Whether layouts make room for this. */
  get takesRoom() {
    return Boolean(this.props.visible);
  }

  get #insets() {
    const style = this.props.border?.style;
    return INSETS[style === "titled" ? style : style ? "bevel" : "none"];
  }

  /** @returns {Size} What the contents need. */
  natural() {
    return { width: 0, height: 0 };
  }

  /** @returns {Size} */
  preferred() {
    if (this.props.size) return { width: this.props.size[0], height: this.props.size[1] };
    if (!this.knownPreferred) {
      const [top, sides, bottom] = this.#insets;
      const { width, height } = this.natural();
      this.knownPreferred = { width: width + 2 * sides, height: height + top + bottom };
    }
    return this.knownPreferred;
  }

  /** @returns {Size} What this needs to show everything without scrolling. */
  extent() {
    return this.preferred();
  }

  /** @param {Rect} rect */
  place({ x, y, width, height }) {
    const [top, sides, bottom] = this.#insets;
    this.bounds = { x, y, width: Math.max(width, 0), height: Math.max(height, 0) };
    position(this.element, this.bounds);
    this.layOut({ width: Math.max(width - 2 * sides, 0), height: Math.max(height - top - bottom, 0) });
  }

  /**
   * Places the contents.
   * @param {Size} _size
   */
  layOut(_size) {}

  requestLayout() {
    requests.dispatchEvent(new Event("layout"));
  }

  focus() {
    if (!this.control.matches("button, input, select, textarea, iframe, [tabindex]"))
      this.control.tabIndex = -1;
    this.control.focus();
  }

  /** Scrolls to the selection. */
  reveal() {}

  /**
   * @param {string} type
   * @param {Record<string, unknown>} [details]
   */
  report(type, details) {
    send({ type, id: this.id, ...details });
  }

  remove() {
    this.element.remove();
  }
}
