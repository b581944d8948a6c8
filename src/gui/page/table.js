// Editable tables. Only the rows near the visible ones are in the page.

import { ARROWS, arrange, clamp, make, position, stepped } from "./dom.js";
import { measure } from "./fonts.js";
import { View } from "./view.js";

/** @import { Props } from "./view.js" */

/** @typedef {{columns: {name: string, width: number | null, align: string | null}[], rows: string[][]}} Table */

const COLUMN_WIDTH = 75;
const NUMBER_WIDTH = 44;
const TALLEST = 400;
/** How many rows are kept ready above and below the visible ones. */
const MARGIN = 60;

export class TableView extends View {
  scrollsItself = true;
  #head = make("div", { class: "head", role: "row" });
  #rows = make("div", { class: "rows", role: "rowgroup" });
  #editor = make("input", { class: "editor", "aria-label": "Cell", hidden: "" });
  control = make("div", { class: "grid", role: "grid", tabindex: "0" }, this.#head, this.#rows, this.#editor);
  /** @type {{row: number, column: number} | undefined} */
  #selected;
  /** The first row in the page. */
  #first = 0;

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.append(this.control);
    this.control.onscroll = () => this.#render();
    this.control.onkeydown = (event) => this.#onKey(event);
    this.#editor.onblur = () => this.#finishEditing(true);
    this.#rows.onmousedown = (event) => {
      const { row, column } =
        event.target instanceof HTMLElement ? event.target.dataset : /** @type {DOMStringMap} */ ({});
      if (!column || this.props.disabled) return;
      event.preventDefault();
      this.control.focus({ preventScroll: true });
      if (event.detail === 2) this.#edit();
      else this.#select(Number(row), Number(column));
    };
  }

  /** @returns {Table} */
  get #table() {
    return this.props.table ?? { columns: [], rows: [] };
  }

  get #rowHeight() {
    return measure("", this.props.font).height + 9;
  }

  get #headHeight() {
    return this.#table.columns.some((column) => column.name) ? this.#rowHeight + 2 : 0;
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { columns, rows } = this.#table;
    const numbers = this.props.rowNumbers ? [`${NUMBER_WIDTH}px`] : [];
    const tracks = columns.map(({ width }) => `minmax(0, ${width ?? COLUMN_WIDTH}fr)`);
    const { style } = this.control;
    style.setProperty("--tracks", [...numbers, ...tracks].join(" "));
    style.setProperty("--row-height", `${this.#rowHeight}px`);
    this.control.ariaRowCount = String(rows.length);
    this.control.ariaLabel = this.props.toolTip ?? this.props.name ?? null;
    this.#head.hidden = this.#headHeight === 0;
    const titles = columns.map(({ name, align }) =>
      make("div", { role: "columnheader", "data-align": align ?? "left" }, name),
    );
    arrange(this.#head, [...numbers.map(() => make("div")), ...titles]);
    this.#rows.style.height = `${rows.length * this.#rowHeight}px`;
    if (this.#selected && !(rows[this.#selected.row] && columns[this.#selected.column])) {
      this.#finishEditing(false);
      this.#selected = undefined;
    }
    this.#render();
  }

  /** Reuses the elements, so that a click which a change interrupts still lands. */
  #render() {
    const { columns, rows } = this.#table;
    const height = this.#rowHeight;
    this.#first = clamp(Math.floor(this.control.scrollTop / height) - MARGIN, 0, rows.length);
    const count = Math.ceil(this.bounds.height / height) + 2 * MARGIN;
    const lines = rows.slice(this.#first, this.#first + count).map((cells, offset) => {
      const row = this.#first + offset;
      const line = this.#rows.children[offset] ?? make("div", { role: "row" });
      const old = line.querySelectorAll("div");
      line.ariaRowIndex = String(row + 1);
      line.ariaSelected = String(row === this.#selected?.row);
      line.classList.toggle("odd", row % 2 === 1);
      const fresh = columns.map(({ align }, column) => {
        const cell = old[column] ?? make("div", { role: "gridcell" });
        if (cell.textContent !== (cells[column] ?? "")) cell.textContent = cells[column] ?? "";
        Object.assign(cell.dataset, { row, column, align: align ?? "left" });
        cell.classList.toggle("current", row === this.#selected?.row && column === this.#selected.column);
        return cell;
      });
      arrange(
        line,
        this.props.rowNumbers ? [make("span", { role: "rowheader" }, String(row + 1)), ...fresh] : fresh,
      );
      return line;
    });
    arrange(this.#rows, lines);
    this.#rows.style.paddingTop = `${this.#first * height}px`;
  }

  /**
   * @param {number} row
   * @param {number} column
   */
  #select(row, column) {
    this.#selected = { row, column };
    const { control } = this;
    const top = row * this.#rowHeight;
    control.scrollTop = clamp(
      control.scrollTop,
      top + this.#rowHeight + this.#headHeight - control.clientHeight,
      top,
    );
    this.#render();
    this.report("cell", this.#selected);
  }

  /** @param {string} [typed] Replaces the cell's text. */
  #edit(typed) {
    const cell = this.#rows.querySelector(".current");
    if (!(cell instanceof HTMLElement) || this.props.readOnly) return;
    const editor = this.#editor;
    position(editor, {
      x: cell.offsetLeft,
      y: cell.offsetTop,
      width: cell.offsetWidth,
      height: cell.offsetHeight,
    });
    editor.hidden = false;
    editor.value = typed ?? cell.textContent ?? "";
    editor.focus();
    if (typed === undefined) editor.select();
  }

  /** @param {boolean} keeps */
  #finishEditing(keeps) {
    if (this.#editor.hidden || !this.#selected) return;
    const hadFocus = document.activeElement === this.#editor;
    this.#editor.hidden = true;
    if (hadFocus) this.control.focus({ preventScroll: true });
    if (!keeps) return;
    const { row, column } = this.#selected;
    this.#table.rows[row][column] = this.#editor.value;
    this.#render();
    this.report("cell", { row, column, text: this.#editor.value });
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const { key } = event;
    const { columns, rows } = this.#table;
    if (this.props.disabled || event.isComposing || rows.length * columns.length === 0) return;
    const { row, column } = this.#selected ?? { row: -1, column: 0 };
    const sideways = (/** @type {number} */ step) =>
      this.#select(Math.max(row, 0), clamp(column + step, 0, columns.length - 1));
    const nextRow = stepped(key, row, rows.length);
    if (!this.#editor.hidden) {
      if (!["Enter", "Escape", "Tab"].includes(key)) return;
      this.#finishEditing(key !== "Escape");
      if (key === "Tab") sideways(event.shiftKey ? -1 : 1);
    } else if (nextRow !== undefined) this.#select(nextRow, column);
    else if (ARROWS[key]) sideways(ARROWS[key][0]);
    else if (key === "Enter" || key === "F2") this.#edit();
    else if (key === "Backspace" || key === "Delete") this.#edit("");
    else if (key.length === 1 && !event.ctrlKey && !event.metaKey) this.#edit(key);
    else return;
    event.preventDefault();
  }

  extent() {
    const { columns, rows } = this.#table;
    const width = columns.reduce(
      (sum, column) => sum + (column.width ?? COLUMN_WIDTH),
      this.props.rowNumbers ? NUMBER_WIDTH : 0,
    );
    return { width: width + 2, height: this.#headHeight + rows.length * this.#rowHeight + 2 };
  }

  natural() {
    const { width, height } = this.extent();
    return { width, height: Math.min(height, TALLEST) };
  }

  layOut() {
    this.#render();
  }
}
