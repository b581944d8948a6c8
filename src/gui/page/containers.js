// Panels, tool bars, and split, scroll and tabbed panes.

import { ARROWS, arrange, clamp, draggable, make, position } from "./dom.js";
import { measure } from "./fonts.js";
import { MANAGERS } from "./layouts.js";
import { show, sizeOf } from "./pictures.js";
import { View } from "./view.js";

/** @import { Pair, Rect, Size } from "./dom.js" */
/** @import { Layout } from "./layouts.js" */
/** @import { Props } from "./view.js" */

const NO_SIZE = { width: 0, height: 0 };

/** @param {(View | undefined)[]} views */
export const elementsOf = (views) => views.flatMap((view) => view?.element ?? []);

export class Panel extends View {
  isPassive = true;
  /** Holds the children. */
  surface = this.body;

  /** @returns {Layout} */
  get layout() {
    return this.props.layout ?? { type: "flow", gaps: [5, 5] };
  }

  /** The children that the layout places. */
  get members() {
    return this.children;
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if (changes.children) arrange(this.surface, elementsOf(this.members));
  }

  natural() {
    return MANAGERS[this.layout.type].measure(this.layout, this.members);
  }

  /** @param {Size} size */
  layOut(size) {
    MANAGERS[this.layout.type].place(this.layout, this.members, size);
  }
}

const GRIP_WIDTH = 12;

export class ToolBar extends Panel {
  surface = make("div", { class: "surface", role: "toolbar" });
  #grip = make("div", { class: "grip", title: "Drag to detach; double-click to put back" });
  /** @type {Pair | undefined} Where this floats on the page, if it does. */
  #floatsAt;

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.append(this.#grip, this.surface);
    draggable(this.#grip, () => {
      const { x, y } = this.element.getBoundingClientRect();
      return (dx, dy) => Math.hypot(dx, dy) > 4 && this.#float([Math.max(x + dx, 0), Math.max(y + dy, 0)]);
    });
    this.#grip.ondblclick = () => this.#float(undefined);
  }

  /** @param {Pair | undefined} point */
  #float(point) {
    this.#floatsAt = point;
    this.element.classList.toggle("floating", Boolean(point));
    if (point) this.place({ x: point[0], y: point[1], ...this.preferred() });
    this.requestLayout();
  }

  get takesRoom() {
    return super.takesRoom && !this.#floatsAt;
  }

  get #gripWidth() {
    return this.props.floatable ? GRIP_WIDTH : 0;
  }

  natural() {
    const { width, height } = super.natural();
    return { width: width + this.#gripWidth, height: height + 1 };
  }

  /** @param {Size} size */
  layOut({ width, height }) {
    this.#grip.hidden = !this.props.floatable;
    position(this.surface, { x: this.#gripWidth, y: 0, width: width - this.#gripWidth, height });
    super.layOut({ width: width - this.#gripWidth, height });
  }
}

export class Separator extends View {
  isPassive = true;

  natural() {
    return { width: 9, height: 20 };
  }
}

/** The orientation is that of the divider: a horizontal one has a child above and a child below. */
export class SplitPane extends View {
  #divider = make("div", { class: "divider", role: "separator", tabindex: "0" });
  /** The room for both children, and the first one's part of it. */
  #room = 0;
  #first = 0;

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    draggable(this.#divider, () => {
      const start = this.#first;
      return (dx, dy) => this.#divide(start + (this.#isStacked ? dy : dx));
    });
    this.#divider.onkeydown = (event) => {
      const step = ARROWS[event.key]?.[this.#isStacked ? 1 : 0];
      if (!step) return;
      event.preventDefault();
      this.#divide(this.#first + 10 * step);
    };
  }

  get #isStacked() {
    return this.props.orientation === "horizontal";
  }

  get #thickness() {
    return this.props.divider ?? 5;
  }

  /** @param {number} first */
  #divide(first) {
    this.#first = clamp(first, 0, this.#room);
    this.report("divide", { location: this.#first / (this.#room || 1) });
    this.requestLayout();
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.#divider.ariaOrientation = this.props.orientation ?? null;
    const [first, second] = this.children;
    arrange(this.body, [...elementsOf([first]), this.#divider, ...elementsOf([second])]);
  }

  /** @returns {[Size, Size]} */
  get #wishes() {
    return [this.children[0]?.preferred() ?? NO_SIZE, this.children[1]?.preferred() ?? NO_SIZE];
  }

  natural() {
    const [a, b] = this.#wishes;
    return this.#isStacked
      ? { width: Math.max(a.width, b.width), height: a.height + b.height + this.#thickness }
      : { width: a.width + b.width + this.#thickness, height: Math.max(a.height, b.height) };
  }

  /** @param {Size} size */
  layOut(size) {
    const [along, start] = this.#isStacked
      ? /** @type {const} */ (["height", "y"])
      : /** @type {const} */ (["width", "x"]);
    const room = Math.max(size[along] - this.#thickness, 0);
    const { location, weight } = this.props;
    if (this.#room > 0) {
      this.#first += (room - this.#room) * (weight ?? 0);
    } else {
      const [a, b] = this.#wishes.map((wish) => wish[along]);
      this.#first = location != null ? location * room : a + (room - a - b) * (weight ?? 0);
    }
    this.#room = room;
    const first = Math.round(clamp(this.#first, 0, room));
    /** @type {(from: number, length: number) => Rect} */
    const strip = (from, length) => ({ x: 0, y: 0, ...size, [start]: from, [along]: length });
    this.children[0]?.place(strip(0, first));
    position(this.#divider, strip(first, this.#thickness));
    this.#divider.ariaValueNow = String(Math.round((100 * first) / (room || 1)));
    this.children[1]?.place(strip(first + this.#thickness, room - first));
  }
}

export class ScrollPane extends View {
  #parts = {
    center: make("div", { class: "viewport" }),
    columns: make("div", { class: "header" }),
    rows: make("div", { class: "header" }),
    corner: make("div", { class: "header" }),
  };

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    const { center, columns, rows } = this.#parts;
    this.body.append(...Object.values(this.#parts));
    center.onscroll = () => {
      columns.scrollLeft = center.scrollLeft;
      rows.scrollTop = center.scrollTop;
    };
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    for (const [zone, part] of Object.entries(this.#parts)) arrange(part, elementsOf([this.childIn(zone)]));
  }

  get #headers() {
    return { x: this.childIn("rows")?.extent().width ?? 0, y: this.childIn("columns")?.extent().height ?? 0 };
  }

  natural() {
    const { width, height } = this.childIn("center")?.preferred() ?? NO_SIZE;
    return { width: width + this.#headers.x, height: height + this.#headers.y };
  }

  /** @param {Size} size */
  layOut(size) {
    const { center, columns, rows, corner } = this.#parts;
    const { x, y } = this.#headers;
    const content = this.childIn("center");
    const needs = !content || (content.scrollsItself && x + y === 0) ? NO_SIZE : content.extent();
    const room = { width: size.width - x, height: size.height - y };
    position(center, { x, y, ...room });
    // Scroll bars take room, and show only once the content is placed.
    position(content?.element ?? corner, { x: 0, y: 0, ...needs });
    const width = Math.max(needs.width, center.clientWidth || room.width);
    const height = Math.max(needs.height, center.clientHeight || room.height);
    content?.place({ x: 0, y: 0, width, height });
    position(columns, { x, y: 0, width: center.clientWidth, height: y });
    position(rows, { x: 0, y, width: x, height: center.clientHeight });
    position(corner, { x: 0, y: 0, width: x, height: y });
    this.childIn("columns")?.place({ x: 0, y: 0, width, height: y });
    this.childIn("rows")?.place({ x: 0, y: 0, width: x, height });
    this.childIn("corner")?.place({ x: 0, y: 0, width: x, height: y });
  }
}

export class TabbedPane extends View {
  #strip = make("div", { class: "tabs", role: "tablist" });
  #pages = make("div", { class: "pages", role: "tabpanel" });
  /** @type {HTMLButtonElement[]} */
  #tabs = [];

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.append(this.#strip, this.#pages);
    this.#strip.onkeydown = (event) => {
      const arrow = ARROWS[event.key];
      if (!arrow) return;
      event.preventDefault();
      this.#choose((this.#index + arrow[0] + arrow[1] + this.#tabs.length) % this.#tabs.length);
      this.#tabs[this.#index].focus();
    };
  }

  get #index() {
    return Math.max(
      this.children.findIndex((child) => child.id === this.props.tab),
      0,
    );
  }

  /** @param {number} index */
  #choose(index) {
    if (index === this.#index) return;
    this.props.tab = this.children[index].id;
    this.report("tab", { tab: this.props.tab });
    this.update({});
    this.requestLayout();
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.element.dataset.side = this.props.orientation;
    this.#tabs = (this.props.children ?? []).map(({ title, icon }, index) => {
      const tab = this.#tabs[index] ?? make("button", { role: "tab" });
      if (changes.children) tab.replaceChildren(show(make("img"), icon), title);
      tab.ariaSelected = String(index === this.#index);
      tab.tabIndex = index === this.#index ? 0 : -1;
      tab.disabled = Boolean(this.props.disabled);
      tab.onclick = () => this.#choose(index);
      return tab;
    });
    arrange(this.#strip, this.#tabs);
    const pages = this.children.map(({ element }, index) => {
      const page =
        element.parentElement?.parentElement === this.#pages
          ? element.parentElement
          : make("div", {}, element);
      page.hidden = index !== this.#index;
      return page;
    });
    arrange(this.#pages, pages);
  }

  /** The width of tabs at a side, or the height of those at the top or bottom; the other is 0. */
  get #stripSize() {
    const sizes = (this.props.children ?? []).map(({ title, icon }) => {
      const [text, picture] = [measure(title, this.props.font), sizeOf(icon)];
      return { width: text.width + picture.width + 36, height: Math.max(text.height, picture.height) + 14 };
    });
    return ["left", "right"].includes(this.props.orientation ?? "")
      ? { width: Math.max(0, ...sizes.map((size) => size.width)), height: 0 }
      : { width: 0, height: Math.max(0, ...sizes.map((size) => size.height)) };
  }

  natural() {
    const sizes = this.children.map((child) => child.preferred());
    return {
      width: Math.max(0, ...sizes.map((size) => size.width)) + this.#stripSize.width,
      height: Math.max(0, ...sizes.map((size) => size.height)) + this.#stripSize.height,
    };
  }

  /** @param {Size} size */
  layOut(size) {
    const strip = this.#stripSize;
    const page = { width: size.width - strip.width, height: size.height - strip.height };
    const side = this.props.orientation;
    position(this.#strip, {
      x: side === "right" ? page.width : 0,
      y: side === "bottom" ? page.height : 0,
      width: strip.width || size.width,
      height: strip.height || size.height,
    });
    position(this.#pages, {
      x: side === "left" ? strip.width : 0,
      y: side === "top" ? strip.height : 0,
      ...page,
    });
    for (const child of this.children) child.place({ x: 0, y: 0, ...page });
  }

  focus() {
    this.#tabs[this.#index]?.focus();
    if (this.children[this.#index]?.scrollsItself) this.children[this.#index].focus();
  }
}
