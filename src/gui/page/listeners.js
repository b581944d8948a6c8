// The mouse and key events that a program has asked for.

import { CanvasView } from "./canvas.js";
import { characterOf, keyOf, modifiersOf } from "./keys.js";
import { viewsAt } from "./view.js";

/** @import { View } from "./view.js" */

/** AWT's modifier for the left, middle and right button. */
const BUTTON_MASKS = [16, 8, 4];
/** How far the mouse may slip during a click. */
const SLIP = 2;
const SCROLLING_KEYS = /^(Arrow|Page|Home|End| $)/;

/** @type {{view: View, down: MouseEvent, hasMoved: boolean} | undefined} */
let held;

/**
 * As in Swing, an event goes to the innermost widget that has a use for the mouse.
 * @param {Event} event
 */
function listenerAt({ target }) {
  if (target instanceof Element && target.closest(".title-bar, .edge")) return undefined;
  const listens = (/** @type {View} */ view) =>
    Object.entries(view.props).some(([name, value]) => name.startsWith("mouse-") && value);
  const view = viewsAt(target).find((view) => listens(view) || !view.isPassive);
  return view && listens(view) && !view.props.disabled ? view : undefined;
}

/**
 * @param {View} view
 * @param {MouseEvent} event
 */
function pointIn(view, { clientX, clientY }) {
  const { left, top } = view.element.getBoundingClientRect();
  return [Math.floor(clientX - left), Math.floor(clientY - top)];
}

/**
 * Reports a canvas's event: the point, then `details`, then the tags there if they are wanted.
 * @param {View} view
 * @param {string} what
 * @param {MouseEvent} event
 * @param {number[]} details
 */
function reportOnCanvas(view, what, event, ...details) {
  const listener = view.props[`mouse-${what}`];
  if (!listener || !(view instanceof CanvasView)) return;
  const tags = listener.tags ? [view.tagsAt(event)] : [];
  view.report("listened", {
    event: `mouse-${what}`,
    arguments: [...pointIn(view, event), ...details, ...tags],
  });
}

/**
 * @param {View} view
 * @param {"pressed" | "released" | "clicked"} what
 * @param {MouseEvent} event
 */
function reportButton(view, what, event) {
  const [button, count] = [event.button + 1, event.detail || 1];
  const modifiers = modifiersOf(event) | BUTTON_MASKS[event.button];
  reportOnCanvas(view, what, event, button, ...(what === "clicked" ? [count] : []), modifiers);
  if (view.props["mouse-event"]) {
    view.report("listened", {
      event: "mouse-event",
      arguments: [what, ...pointIn(view, event), button, count, modifiers],
    });
  }
}

/** @param {MouseEvent} event */
function onMove(event) {
  if (event.buttons === 0) held = undefined;
  if (!held) {
    const view = listenerAt(event);
    if (view) reportOnCanvas(view, "moved", event);
    return;
  }
  const { view, down } = held;
  held.hasMoved ||= Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > SLIP;
  reportOnCanvas(view, "dragged", event, down.button + 1, modifiersOf(event) | BUTTON_MASKS[down.button]);
}

/** @param {WheelEvent} event */
function onWheel(event) {
  const view = listenerAt(event);
  if (!view?.props["mouse-wheel"] || event.deltaY === 0) return;
  event.preventDefault();
  const notches = event.deltaY / (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 120 : 3);
  reportOnCanvas(view, "wheel", event, Math.round(notches) || Math.sign(notches));
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const view = viewsAt(event.target).find((view) => view.props["key-event"]);
  if (!view) return;
  /** @type {(what: string, code: number) => void} */
  const report = (what, code) =>
    view.report("listened", { event: "key-event", arguments: [what, code, modifiersOf(event)] });
  const character = characterOf(event);
  report(event.type === "keyup" ? "released" : "pressed", keyOf(event)[1]);
  if (event.type === "keydown" && character !== undefined) report("typed", character);
  if (view.isPassive && event.target === view.control && SCROLLING_KEYS.test(event.key))
    event.preventDefault();
}

export function listen() {
  addEventListener("mousedown", (event) => {
    const view = listenerAt(event);
    held = view && { view, down: event, hasMoved: false };
    if (view) reportButton(view, "pressed", event);
  });
  addEventListener("mouseup", (event) => {
    if (held) reportButton(held.view, "released", event);
    if (held && !held.hasMoved) reportButton(held.view, "clicked", event);
    held = undefined;
  });
  addEventListener("contextmenu", (event) => {
    if (listenerAt(event) || (event.target instanceof Element && event.target.closest(".menu-panel")))
      event.preventDefault();
  });
  addEventListener("mousemove", onMove);
  addEventListener("wheel", onWheel, { passive: false });
  addEventListener("keydown", onKey);
  addEventListener("keyup", onKey);
}
