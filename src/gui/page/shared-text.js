// The page's copy of a text that the program edits too. `model/document.rs` describes the protocol.

/** @import { View } from "./view.js" */

/**
 * @typedef {{
 *   text: string | null, splices: [number, number, string][],
 *   dot: number, mark: number, revision: number, received: number,
 * }} TextChange
 */

/**
 * @param {string} text
 * @param {number} position
 */
const splitsCharacter = (text, position) => (text.charCodeAt(position) & 0xfc00) === 0xdc00;

/**
 * The smallest splice from one text to another that does not end before the caret.
 * @param {string} before
 * @param {string} after
 * @param {number} caret
 */
function difference(before, after, caret) {
  let tail = 0;
  const longestTail = Math.min(before.length, after.length - caret);
  while (tail < longestTail && before[before.length - tail - 1] === after[after.length - tail - 1]) tail++;
  if (splitsCharacter(after, after.length - tail)) tail--;
  let head = 0;
  const longestHead = Math.min(before.length, after.length) - tail;
  while (head < longestHead && before[head] === after[head]) head++;
  if (splitsCharacter(after, head)) head--;
  return [head, before.length - tail, after.slice(head, after.length - tail)];
}

export class SharedText {
  text = "";
  /** The caret, and the other end of the selection. */
  dot = 0;
  mark = 0;
  #revision = 0;
  #sent = 0;
  #view;

  /** @param {View} view */
  constructor(view) {
    this.#view = view;
  }

  /**
   * Takes the program's change, unless it crossed an edit of ours: then the whole text will follow.
   * @param {TextChange} change
   */
  receive({ text, splices, dot, mark, revision, received }) {
    if (received !== this.#sent) return false;
    this.text = splices.reduce(
      (all, [start, end, part]) => all.slice(0, start) + part + all.slice(end),
      text ?? this.text,
    );
    this.dot = dot;
    this.mark = mark;
    this.#revision = revision;
    return true;
  }

  /**
   * Tells the program what the user has changed, and says whether anything was.
   * @param {{text: string, dot: number, mark: number}} now
   * @param {{code?: number, modifiers: number}} key The key that did it.
   */
  edit({ text, dot, mark }, key) {
    if (text === this.text && dot === this.dot && mark === this.mark) return false;
    const splice = text === this.text ? null : difference(this.text, text, dot);
    Object.assign(this, { text, dot, mark });
    this.#sent++;
    this.#view.report("edit", { edit: { revision: this.#revision, splice, dot, mark }, ...key });
    return true;
  }
}
