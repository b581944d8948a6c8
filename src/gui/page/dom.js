// Small helpers for elements. Text only ever enters the page as text nodes.

/** @typedef {{width: number, height: number}} Size */
/** @typedef {Size & {x: number, y: number}} Rect */
/** @typedef {[number, number]} Pair */
/** @typedef {[number, number, number, number]} Color Red, green, blue and opacity, from 0 to 1. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {(Node | string)[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * Makes `children` the children of `parent`. Those in place stay, and so keep focus and scrolling.
 * @param {Element} parent
 * @param {Element[]} children
 */
export function arrange(parent, children) {
  const wanted = new Set(children);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = child.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/**
 * @param {HTMLElement} element
 * @param {Rect} rect
 */
export function position(element, { x, y, width, height }) {
  Object.assign(element.style, {
    left: `${x}px`,
    top: `${y}px`,
    width: `${Math.max(width, 0)}px`,
    height: `${Math.max(height, 0)}px`,
  });
}

/** @param {Color | null | undefined} color */
export function cssColor(color) {
  if (!color) return "";
  const [red, green, blue] = color.map((part) => Math.round(part * 255));
  return `rgba(${red}, ${green}, ${blue}, ${color[3]})`;
}

/**
 * The low bound wins if the two cross.
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/**
 * Lets the user drag a handle.
 * @param {HTMLElement} handle
 * @param {() => (dx: number, dy: number) => void} begin Gives what to call with the distance so far.
 */
export function draggable(handle, begin) {
  handle.addEventListener("pointerdown", (down) => {
    if (down.button !== 0 || (down.target instanceof Element && down.target.closest("button"))) return;
    const move = begin();
    handle.setPointerCapture(down.pointerId);
    handle.onpointermove = (event) =>
      move(Math.round(event.clientX - down.clientX), Math.round(event.clientY - down.clientY));
    handle.onpointerup = handle.onpointercancel = () => (handle.onpointermove = null);
  });
}

/** @type {Record<string, Pair | undefined>} */
export const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * Where a key moves a selection in a column of `count` things, if it does.
 * @param {string} key
 * @param {number} index
 * @param {number} count
 */
export function stepped(key, index, count) {
  /** @type {Record<string, number | undefined>} */
  const steps = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -count, End: count };
  const step = steps[key];
  return step === undefined || count === 0 ? undefined : clamp(index + step, 0, count - 1);
}

/**
 * Shows a line at the foot of the page, or with none, hides it.
 * @param {string} [text]
 */
export function notify(text) {
  const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
  notice.textContent = text ?? "";
  notice.hidden = !text;
}

/**
 * A function that has `paint` run before the next frame: once, however often it is called.
 * @param {() => void} paint
 */
export function oncePerFrame(paint) {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      paint();
    });
  };
}
