// Menu bars, menus, pop-ups and accelerators.

import { elementsOf } from "./containers.js";
import { Captioned } from "./controls.js";
import { arrange, clamp, make } from "./dom.js";
import { describe, isStroke } from "./keys.js";
import { View, views, viewsAt } from "./view.js";
import { activeWindow, cycleWindows } from "./windows.js";

/** @import { Props } from "./view.js" */

/** @type {Menu[]} The menus that are open, the outermost first. */
const opened = [];

/** @param {number} depth How many stay open. */
function closeMenus(depth = 0) {
  const closing = opened.splice(depth);
  for (const menu of closing) {
    menu.panel.remove();
    menu.control.ariaExpanded = "false";
  }
  if (depth === 0 && closing.length > 0) activeWindow()?.focus();
}

/**
 * The usable entry of a menu or bar that is `step` away from another, going round.
 * @param {View | undefined} menu
 * @param {View | undefined} from
 * @param {number} step
 */
function neighbour(menu, from, step) {
  const entries = (menu?.children ?? []).filter((child) => child instanceof Entry && child.isUsable);
  const index = from ? entries.indexOf(from) : -1;
  return entries.at((index < 0 ? Math.min(step, 0) : index + step) % entries.length);
}

export class MenuBar extends View {
  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.body.role = "menubar";
    arrange(this.body, elementsOf(this.children));
  }

  natural() {
    return { width: 0, height: 26 };
  }
}

/** A line of a menu, or a title in a menu bar. */
class Entry extends Captioned {
  hint = make("span", { class: "hint" });

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.element.classList.add("entry");
    Object.assign(this.body, { role: "menuitem", tabIndex: -1 });
    this.body.append(this.icon, this.caption, this.hint);
    this.body.onmousedown = (event) => event.preventDefault();
    this.body.onclick = () => this.isUsable && this.activate();
    this.body.onpointermove = () => {
      if (this.isUsable && opened.length > 0 && !opened.some((menu) => menu.control === this.body))
        this.highlight();
    };
  }

  /** @returns {boolean} */
  get isUsable() {
    return (
      this.takesRoom && !this.props.disabled && (!(this.parent instanceof Entry) || this.parent.isUsable)
    );
  }

  /** How many menus are open around this. */
  get depth() {
    return opened.findIndex((menu) => menu === this.parent) + 1;
  }

  highlight() {
    closeMenus(this.depth);
    this.focus();
  }

  activate() {}
}

export class MenuItem extends Entry {
  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { accelerator, selected } = this.props;
    this.hint.textContent = accelerator ? describe(accelerator) : "";
    if (this.kind === "menu-item-check")
      Object.assign(this.body, { role: "menuitemcheckbox", ariaChecked: Boolean(selected) });
  }

  activate() {
    closeMenus();
    if (this.kind !== "menu-item-check") return this.report("press");
    this.props.selected = !this.props.selected;
    this.update({});
    this.report("toggle", { selected: this.props.selected });
  }
}

export class Menu extends Entry {
  panel = make("div", { class: "menu-panel", role: "menu", tabindex: "-1" });

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.body.ariaHasPopup = "menu";
    this.panel.ariaLabel = this.props.text ?? null;
    arrange(this.panel, elementsOf(this.children));
  }

  highlight() {
    super.highlight();
    const { left, right, top, bottom } = this.element.getBoundingClientRect();
    if (this.parent instanceof Menu) this.openAt(right, top - 5);
    else this.openAt(left, bottom + 1);
  }

  activate() {
    if (opened[0] === this) closeMenus();
    else this.highlight();
  }

  /** Opens this with the first entry ready for the keyboard. */
  enter() {
    this.highlight();
    neighbour(this, undefined, 1)?.focus();
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  openAt(x, y) {
    const { panel } = this;
    closeMenus(this.depth);
    opened.push(this);
    this.control.ariaExpanded = "true";
    document.body.append(panel);
    panel.style.left = `${clamp(x, 0, innerWidth - panel.offsetWidth)}px`;
    panel.style.top = `${clamp(y, 0, innerHeight - panel.offsetHeight)}px`;
    panel.focus();
  }

  remove() {
    if (opened.includes(this)) closeMenus();
    super.remove();
  }
}

/**
 * Works the open menus.
 * @param {KeyboardEvent} event
 * @param {Menu} menu The innermost.
 */
function navigate({ key, target }, menu) {
  const entry = menu.children.find((child) => child === viewsAt(target)[0]);
  if (key === "ArrowDown" || key === "ArrowUp") {
    neighbour(menu, entry, key === "ArrowDown" ? 1 : -1)?.focus();
  } else if (entry instanceof Menu && ["ArrowRight", "Enter", " "].includes(key)) {
    entry.enter();
  } else if (key === "Enter" || key === " ") {
    if (entry instanceof Entry) entry.activate();
  } else if (opened.length > 1 && (key === "ArrowLeft" || key === "Escape")) {
    closeMenus(opened.length - 1);
    menu.focus();
  } else if (key === "ArrowLeft" || key === "ArrowRight") {
    const next = neighbour(opened[0].parent, opened[0], key === "ArrowRight" ? 1 : -1);
    if (next instanceof Menu) next.enter();
  } else if (["Escape", "Tab", "F10"].includes(key)) {
    closeMenus();
  } else return false;
  return true;
}

/**
 * As in Swing, the keys that a text control has a use for are its own.
 * @param {KeyboardEvent} event
 */
function isForEditing({ target, key, ctrlKey, metaKey, altKey, shiftKey }) {
  if (!(target instanceof Element && target.matches("textarea, input:not([type=checkbox], [type=range])")))
    return false;
  return ctrlKey || metaKey
    ? !shiftKey && !altKey && /^[acvx]$/.test(key)
    : !altKey && !/^(F\d+|Escape|Insert)$/.test(key);
}

/**
 * Says whether the key has been dealt with.
 * @param {KeyboardEvent} event
 */
function onKey(event) {
  const [window, innermost, isDown] = [activeWindow(), opened.at(-1), event.type === "keydown"];
  if (isDown && innermost && navigate(event, innermost)) return true;
  if (isForEditing(event) || window?.props.disabled) return false;
  for (const item of views.values()) {
    const { accelerator } = item.props;
    if (
      accelerator &&
      item instanceof MenuItem &&
      item.isUsable &&
      item.root === window &&
      isStroke(accelerator, event)
    ) {
      item.activate();
      return true;
    }
  }
  const first = neighbour(window?.childIn("menus"), undefined, 1);
  if (isDown && event.key === "F10" && first instanceof Menu) first.enter();
  else if (isDown && event.key === "F6" && event.ctrlKey) cycleWindows();
  else return false;
  return true;
}

export function watchMenus() {
  for (const type of /** @type {const} */ (["keydown", "keyup"])) {
    const handle = (/** @type {KeyboardEvent} */ event) => {
      if (!onKey(event)) return;
      event.preventDefault();
      event.stopPropagation();
    };
    addEventListener(type, handle, true);
  }
  const dismiss = (/** @type {Event} */ { target }) => {
    if (!(target instanceof Element && target.closest(".menu-panel, .entry"))) closeMenus();
  };
  addEventListener("pointerdown", dismiss, true);
}
