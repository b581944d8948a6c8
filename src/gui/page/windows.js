// Frames, dialogs and borderless windows: moving, resizing, stacking and modality.

import { Panel, elementsOf } from "./containers.js";
import { ARROWS, arrange, clamp, draggable, make, position } from "./dom.js";
import { show } from "./pictures.js";
import { views, viewsAt } from "./view.js";

/** @import { Rect, Size } from "./dom.js" */
/** @import { Layout } from "./layouts.js" */
/** @import { Props, View } from "./view.js" */

export const desktop = /** @type {HTMLElement} */ (document.getElementById("desktop"));

const TITLE_HEIGHT = 28;
const SMALLEST = { width: 120, height: TITLE_HEIGHT + 20 };
const EDGES = ["n", "s", "w", "e", "nw", "ne", "sw", "se"];
const FIRST_FOCUS = "input[type=text], input[type=password], textarea:not([readonly]), [data-wants-keys]";

/** @type {WindowView[]} The windows that show, the lowest first. */
let stack = [];

export const activeWindow = () => stack.at(-1);

/** @type {HTMLElement | undefined} A control that was to have the focus before it showed. */
let awaitingFocus;

/** @param {View | undefined} view */
export function requestFocus(view) {
  view?.focus();
  awaitingFocus = view?.element.matches(":focus-within") ? undefined : view?.control;
}

export function layOutWindows() {
  for (const view of views.values()) view.knownPreferred = undefined;
  for (const window of stack) window.place(window.rect);
}

/** Puts dialogs above their owners and a modal one above all that it blocks, then focuses the top. */
export function restack() {
  const modal = stack.findLast((window) => window.props.modal);
  const isBlocked = (/** @type {WindowView} */ window) => Boolean(modal) && !window.belongsTo(modal);
  stack = [...stack.filter(isBlocked), ...stack.filter((window) => !isBlocked(window))];
  const level = (/** @type {WindowView} */ window) => stack.findLastIndex((other) => window.belongsTo(other));
  const depth = (/** @type {WindowView} */ window) => stack.filter((other) => window.belongsTo(other)).length;
  stack
    .toSorted((a, b) => level(a) - level(b) || depth(a) - depth(b))
    .forEach((window, index) => {
      window.element.style.zIndex = String(index + 1);
      window.element.inert = isBlocked(window);
      window.element.classList.toggle("active", window === activeWindow());
    });
  document.title = stack.findLast((window) => window.kind === "frame")?.props.text || "newLISP-GS";
  if (!document.activeElement?.closest(".active, .menu-panel")) activeWindow()?.focus();
}

/** Brings the lowest window to the top. */
export function cycleWindows() {
  stack.find((window) => !window.element.inert)?.raise();
}

export class WindowView extends Panel {
  surface = make("div", { class: "surface" });
  #icon = make("img", { hidden: "" });
  #title = make("span");
  #maximise = make("button", { class: "maximise", "aria-label": "Maximise", tabindex: "-1" });
  #close = make("button", { class: "close", "aria-label": "Close" });
  #bars = make("div");
  titleBar = make("div", { class: "title-bar" }, this.#icon, this.#title, this.#maximise, this.#close);
  /** @type {Rect | undefined} What to go back to, while maximised. */
  #restored;
  /** @type {HTMLElement | undefined} */
  #lastFocus;

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    const { element, titleBar } = this;
    element.classList.add("top-level");
    element.role = "dialog";
    this.body.tabIndex = -1;
    this.body.append(this.#bars, this.surface, titleBar);
    titleBar.hidden = this.kind === "window";
    titleBar.tabIndex = 0;
    titleBar.ariaLabel = "Title bar: the arrow keys move the window, and with Shift resize it";
    titleBar.onkeydown = (event) => this.#nudge(event);
    titleBar.ondblclick = this.#maximise.onclick = () => this.#toggleMaximised();
    this.#close.onclick = () => this.dismiss();
    draggable(titleBar, () => {
      const start = this.bounds;
      return (dx, dy) => this.#reshape({ ...start, x: start.x + dx, y: start.y + dy });
    });
    element.append(...EDGES.map((edge) => this.#handle(edge)));
    element.addEventListener("pointerdown", () => this.raise(), true);
    element.addEventListener("focusin", ({ target }) => {
      if (target instanceof HTMLElement && !target.closest(".menu-bar, .title-bar")) this.#lastFocus = target;
      this.raise();
    });
    element.addEventListener("keydown", (event) => {
      const isForField = viewsAt(event.target)[0]?.kind.startsWith("text-");
      if (event.key !== "Escape" || event.defaultPrevented || isForField) return;
      if (this.kind === "dialog" || this.kind === "prompt") this.dismiss();
    });
    desktop.append(element);
  }

  /** @param {string} edge */
  #handle(edge) {
    const handle = make("div", { class: `edge ${edge}` });
    draggable(handle, () => {
      const start = this.bounds;
      return (dx, dy) => {
        const width = start.width + (edge.includes("e") ? dx : edge.includes("w") ? -dx : 0);
        const height = start.height + (edge.includes("s") ? dy : edge.includes("n") ? -dy : 0);
        const size = { width: Math.max(width, SMALLEST.width), height: Math.max(height, SMALLEST.height) };
        const x = start.x + (edge.includes("w") ? start.width - size.width : 0);
        const y = start.y + (edge.includes("n") ? start.height - size.height : 0);
        this.#reshape({ x, y, ...size });
      };
    });
    return handle;
  }

  /** @param {KeyboardEvent} event */
  #nudge(event) {
    if (event.key === "Enter" && event.target === this.titleBar) this.#toggleMaximised();
    const [dx, dy] = (ARROWS[event.key] ?? []).map((step) => step * 10);
    if (dx === undefined) return;
    event.preventDefault();
    const { x, y, width, height } = this.bounds;
    if (!event.shiftKey) this.#reshape({ x: x + dx, y: y + dy, width, height });
    else if (this.#isResizable) {
      this.#reshape({
        x,
        y,
        width: Math.max(width + dx, SMALLEST.width),
        height: Math.max(height + dy, SMALLEST.height),
      });
    }
  }

  #toggleMaximised() {
    if (!this.#isResizable) return;
    const restored = this.#restored ? undefined : this.bounds;
    this.#reshape(this.#restored ?? { x: 0, y: 0, width: desktop.offsetWidth, height: desktop.offsetHeight });
    this.#restored = restored;
  }

  /**
   * The title bar stays within reach.
   * @param {Rect} rect
   */
  #reshape({ x, y, width, height }) {
    this.props.position = [Math.max(x, SMALLEST.width - width), Math.max(y, 0)];
    this.props.size = [width, height];
    this.place(this.rect);
    this.report("place", this.bounds);
  }

  get #isResizable() {
    return this.props.resizable !== false && (this.kind === "frame" || this.kind === "dialog");
  }

  get #owner() {
    return views.get(this.props.owner ?? 0)?.root;
  }

  /**
   * @param {View | undefined} other
   * @returns {boolean}
   */
  belongsTo(other) {
    const owner = this.#owner;
    return this === other || (owner instanceof WindowView && owner.id < this.id && owner.belongsTo(other));
  }

  /** @returns {Rect} One that has no position is centred on its owner, within the page. */
  get rect() {
    const size = this.preferred();
    if (this.props.position) return { x: this.props.position[0], y: this.props.position[1], ...size };
    const page = {
      x: desktop.scrollLeft,
      y: desktop.scrollTop,
      width: desktop.clientWidth,
      height: desktop.clientHeight,
    };
    const over = stack.find((window) => window === this.#owner)?.bounds ?? page;
    return {
      x: clamp(Math.round(over.x + (over.width - size.width) / 2), page.x, page.x + page.width - size.width),
      y: clamp(
        Math.round(over.y + (over.height - size.height) / 2),
        page.y,
        page.y + page.height - size.height,
      ),
      ...size,
    };
  }

  /** @returns {Layout} */
  get layout() {
    const hasZones = this.members.some((child) => child.zone);
    return this.props.layout ?? { type: hasZones ? "border" : "grid", rows: 1, gaps: [0, 0] };
  }

  get #barViews() {
    return ["menus", "tools"].flatMap((zone) => this.childIn(zone) ?? []);
  }

  get members() {
    const bars = this.#barViews;
    return this.children.filter((child) => !bars.includes(child));
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.element.ariaLabel = this.#title.textContent = this.props.text ?? "";
    this.element.ariaModal = String(Boolean(this.props.modal));
    this.element.classList.toggle("resizable", this.#isResizable);
    this.#bars.inert = this.surface.inert = Boolean(this.props.disabled);
    if (this.kind !== "prompt") show(this.#icon, this.props.icon);
    arrange(this.#bars, elementsOf(this.#barViews));
    if ("visible" in changes)
      stack = [...stack.filter((other) => other !== this), ...(changes.visible ? [this] : [])];
  }

  /** @param {Size} size */
  layOut({ width, height }) {
    let y = this.titleBar.hidden ? 0 : TITLE_HEIGHT;
    for (const bar of this.#barViews.filter((bar) => bar.takesRoom)) {
      bar.place({ x: 0, y, width, height: bar.preferred().height });
      y += bar.bounds.height;
    }
    position(this.surface, { x: 0, y, width, height: height - y });
    super.layOut({ width, height: height - y });
  }

  raise() {
    if (this === activeWindow() || !stack.includes(this)) return;
    stack = [...stack.filter((other) => other !== this), this];
    restack();
  }

  focus() {
    const fields = /** @type {NodeListOf<HTMLElement>} */ (this.surface.querySelectorAll(FIRST_FOCUS));
    const candidates = [awaitingFocus, this.#lastFocus, ...fields];
    const target = candidates.find(
      (it) => it && this.element.contains(it) && it.checkVisibility() && !it.matches(":disabled"),
    );
    if (target === awaitingFocus) awaitingFocus = undefined;
    (target ?? this.body).focus({ preventScroll: true });
  }

  /** What the close button does. */
  dismiss() {
    this.report("close");
  }

  remove() {
    super.remove();
    stack = stack.filter((other) => other !== this);
  }
}
