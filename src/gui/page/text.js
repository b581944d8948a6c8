// Text fields, areas and plain panes. The browser's own controls do the editing; layers behind a
// text area add syntax colours, matching parentheses, and the selection while it has no focus.

import { arrange, clamp, make, oncePerFrame } from "./dom.js";
import { measure } from "./fonts.js";
import { characterOf, modifiersOf } from "./keys.js";
import { SharedText } from "./shared-text.js";
import { matchingParentheses, tokeniser } from "./syntax.js";
import { View } from "./view.js";

/** @import { Token } from "./syntax.js" */
/** @import { Props } from "./view.js" */

class TextView extends View {
  shared = new SharedText(this);
  /** @type {HTMLInputElement | HTMLTextAreaElement} */
  control = this.kind === "text-field" ? make("input", { type: "text" }) : make("textarea");
  /** @type {{code?: number, modifiers: number}} */
  #key = { modifiers: 0 };

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    /** @type {HTMLElement} */
    const control = this.control;
    Object.assign(control, { spellcheck: false, autocomplete: "off", autocapitalize: "off" });
    this.body.append(control);
    for (const type of ["input", "selectionchange", "keyup", "mouseup", "blur"]) {
      control.addEventListener(type, () => this.sync());
    }
    control.addEventListener("keyup", () => (this.#key = { modifiers: 0 }));
    control.onkeydown = (event) => {
      this.sync();
      this.#key = { code: characterOf(event), modifiers: modifiersOf(event) };
      if (!event.isComposing && !event.defaultPrevented && this.onKey(event)) event.preventDefault();
    };
    control.onbeforeinput = (event) => {
      if (!event.inputType.startsWith("history")) return;
      event.preventDefault();
      this.report(event.inputType === "historyUndo" ? "undo" : "redo");
    };
    control.oncopy = control.oncut = () => {
      const { text, dot, mark } = this.shared;
      if (dot !== mark && !this.props.covered) this.report("copied", { text: text.substring(dot, mark) });
    };
  }

  /** Tells the program of the user's changes, and says whether there were any. */
  sync() {
    const { value, selectionStart, selectionEnd, selectionDirection } = this.control;
    const ends = [selectionStart ?? 0, selectionEnd ?? 0];
    const [mark, dot] = selectionDirection === "backward" ? ends.reverse() : ends;
    return this.shared.edit({ text: value, dot, mark }, this.#key);
  }

  /**
   * Says whether the key has been dealt with. The program keeps the history, so undo goes to it.
   * @param {KeyboardEvent} event
   */
  onKey({ key, ctrlKey, metaKey, shiftKey, altKey }) {
    if (!(ctrlKey || metaKey) || altKey || !/^[zy]$/i.test(key) || this.control.readOnly) return false;
    this.report(shiftKey || key === "y" ? "redo" : "undo");
    return true;
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { control, shared } = this;
    control.readOnly = Boolean(this.props.readOnly);
    control.ariaLabel = this.props.toolTip ?? this.props.name ?? null;
    if (!changes.document) return;
    this.sync();
    const { dot, mark } = shared;
    if (!shared.receive(changes.document)) return;
    const { scrollTop, scrollLeft } = control;
    if (control.value !== shared.text) control.value = shared.text;
    const direction = shared.dot < shared.mark ? "backward" : "forward";
    control.setSelectionRange(
      Math.min(shared.dot, shared.mark),
      Math.max(shared.dot, shared.mark),
      direction,
    );
    control.scrollTo(scrollLeft, scrollTop);
    if (dot !== shared.dot || mark !== shared.mark) requestAnimationFrame(() => this.reveal());
  }
}

export class TextField extends TextView {
  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.key !== "Enter" && event.key !== "Escape") return super.onKey(event);
    this.report(event.key.toLowerCase());
    return true;
  }

  /** @param {Props} changes */
  update(changes) {
    if ("covered" in changes) this.control.setAttribute("type", changes.covered ? "password" : "text");
    super.update(changes);
  }

  natural() {
    const { width, height } = measure("m", this.props.font);
    return { width: width * (this.props.columns || 10) + 8, height: height + 11 };
  }
}

/**
 * Part of a text, with an element for each token in it.
 * @param {string} text
 * @param {Token[]} tokens In order.
 * @param {number} from
 * @param {number} to
 */
function marked(text, tokens, from, to) {
  const layer = make("div");
  let at = from;
  for (const token of tokens) {
    if (token.end < from || token.start > to) continue;
    const [start, end] = [clamp(token.start, at, to), clamp(token.end, at, to)];
    layer.append(text.slice(at, start), make("span", { class: token.kind }, text.slice(start, end)));
    at = end;
  }
  layer.append(text.slice(at, to), "\n");
  return layer;
}

/** Lines wrap, unless there is syntax colouring: then only the visible lines need colours. */
export class TextArea extends TextView {
  scrollsItself = true;
  #backdrop = make("div", { class: "backdrop", "aria-hidden": "true" });
  /** @type {((text: string) => Token[]) | undefined} */
  #tokenise;
  /** @type {{text: string, tokens: Token[]} | undefined} */
  #analysed;
  #repaint = oncePerFrame(() => this.#paint());
  /** Tab types a tab, except straight after Escape, so that the keyboard can leave. */
  #tabLeaves = false;

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.prepend(this.#backdrop);
    for (const type of ["scroll", "focus", "blur"])
      this.control.addEventListener(type, () => this.#repaint());
  }

  sync() {
    const hasChanged = super.sync();
    if (hasChanged) this.#repaint();
    return hasChanged;
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const { control } = this;
    const tabLeaves = this.#tabLeaves || event.shiftKey || event.ctrlKey || control.readOnly;
    this.#tabLeaves = event.key === "Escape";
    if (event.key === "Enter" && this.props.shell && !control.readOnly) {
      this.report("enter");
    } else if (/^Arrow(Up|Down)$/.test(event.key) && this.#recalls(event)) {
      this.report("recall", { earlier: event.key === "ArrowUp" });
    } else if (event.key === "Tab" && !tabLeaves) {
      control.setRangeText("\t", control.selectionStart ?? 0, control.selectionEnd ?? 0, "end");
      this.sync();
    } else return super.onKey(event);
    return true;
  }

  /**
   * Whether an arrow key steps through a shell's history, as it does on the last line.
   * @param {KeyboardEvent} event
   */
  #recalls(event) {
    const { readOnly, value, selectionStart } = this.control;
    return this.props.shell && !readOnly && !modifiersOf(event) && !value.includes("\n", selectionStart ?? 0);
  }

  get #lineHeight() {
    return measure("", this.props.font).height + 3;
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { syntax, keywords = [], tabSize = "8" } = this.props;
    if ("syntax" in changes) {
      this.#tokenise = syntax ? tokeniser(syntax, keywords) : undefined;
      this.#analysed = undefined;
      this.element.classList.toggle("coloured", Boolean(syntax));
    }
    this.element.style.setProperty("--tab-size", tabSize);
    this.element.style.setProperty("--line-height", `${this.#lineHeight}px`);
    this.#repaint();
  }

  #paint() {
    const { control } = this;
    const { text, dot, mark } = this.shared;
    if (this.#analysed?.text !== text) this.#analysed = { text, tokens: this.#tokenise?.(text) ?? [] };
    const { tokens } = this.#analysed;
    /** @type {Token[]} */
    let marks = [];
    const hasFocus = document.activeElement === control;
    // The control's own selection would cover the coloured text behind it.
    if (dot !== mark && (!hasFocus || this.#tokenise)) {
      marks = [{ start: Math.min(dot, mark), end: Math.max(dot, mark), kind: "selection" }];
    } else if (hasFocus && this.kind === "text-pane" && dot === mark) {
      marks = matchingParentheses(text, dot, tokens).map((start) => ({
        start,
        end: start + 1,
        kind: "match",
      }));
    }
    const { from, to, top } = this.#visiblePart(text);
    const layers = [];
    if (marks.length > 0) layers.push(marked(text, marks, from, to));
    if (this.#tokenise) layers.push(Object.assign(marked(text, tokens, from, to), { className: "ink" }));
    this.#show(layers, top);
  }

  /**
   * @param {HTMLElement[]} layers
   * @param {number} top How far down the text they start.
   */
  #show(layers, top) {
    const { clientWidth, clientHeight, scrollLeft, scrollTop } = this.control;
    Object.assign(this.#backdrop.style, { width: `${clientWidth}px`, height: `${clientHeight}px` });
    for (const layer of layers) layer.style.translate = `${-scrollLeft}px ${top - scrollTop}px`;
    arrange(this.#backdrop, layers);
  }

  /** @param {string} text */
  #visiblePart(text) {
    if (!this.#tokenise) return { from: 0, to: text.length, top: 0 };
    const height = this.#lineHeight;
    const skipped = Math.max(Math.floor(this.control.scrollTop / height) - 1, 0);
    /** @type {(at: number, lines: number) => number} */
    const advance = (at, lines) => {
      for (; lines > 0 && at < text.length; lines--) at = text.indexOf("\n", at) + 1 || text.length;
      return at;
    };
    const from = advance(0, skipped);
    return { from, to: advance(from, this.control.clientHeight / height + 3), top: skipped * height };
  }

  /** A text area does not say where its caret is, so a copy of the text is measured. */
  reveal() {
    const { control } = this;
    const { text, dot } = this.shared;
    if (dot === text.length && !this.#tokenise) {
      control.scrollTop = control.scrollHeight;
      return;
    }
    const copy = marked(text, [{ start: dot, end: dot, kind: "caret" }], 0, text.length);
    this.#show([copy], 0);
    const { offsetLeft, offsetTop } = /** @type {HTMLElement} */ (copy.firstElementChild);
    const margin = this.#lineHeight;
    control.scrollTop = clamp(
      control.scrollTop,
      offsetTop + 2 * margin - control.clientHeight,
      offsetTop - margin,
    );
    control.scrollLeft = clamp(
      control.scrollLeft,
      offsetLeft + margin - control.clientWidth,
      offsetLeft - margin,
    );
    this.#paint();
  }

  natural() {
    const { columns = 16, rows = 4, font } = this.props;
    return { width: columns * measure("m", font).width + 16, height: rows * this.#lineHeight + 10 };
  }

  layOut() {
    this.#repaint();
  }
}
