// List boxes and combo boxes.

import { arrange, make, stepped } from "./dom.js";
import { measure } from "./fonts.js";
import { View } from "./view.js";

/** @import { Props } from "./view.js" */

const VISIBLE_ROWS = 8;

/** A list of which one entry is selected, by mouse or keys. */
export class Picker {
  element = make("div", { class: "picker", role: "listbox", tabindex: "0" });
  index = -1;
  /** @type {HTMLElement[]} */
  #options = [];

  /** @param {(index: number, clicks: number, byKey: boolean) => void} picked Moving by key is 0 clicks. */
  constructor(picked) {
    /** @type {typeof picked} */
    const pick = (index, clicks, byKey) => {
      if (index < 0 || this.element.ariaDisabled === "true") return;
      this.select(index);
      this.reveal();
      picked(index, clicks, byKey);
    };
    this.element.onclick = ({ target, detail }) =>
      pick(
        this.#options.findIndex((option) => target instanceof Node && option.contains(target)),
        detail || 1,
        false,
      );
    this.element.onkeydown = (event) => {
      const index =
        event.key === "Enter"
          ? this.index
          : (stepped(event.key, this.index, this.#options.length) ?? this.#starting(event));
      if (index < 0) return;
      event.preventDefault();
      pick(index, event.key === "Enter" ? 1 : 0, true);
    };
  }

  /**
   * The next entry that starts with a typed letter, or -1.
   * @param {KeyboardEvent} event
   */
  #starting({ key, ctrlKey, metaKey, altKey }) {
    if (key.length > 1 || ctrlKey || metaKey || altKey) return -1;
    const starts = this.#options.map((option) =>
      option.textContent?.toLowerCase().startsWith(key.toLowerCase()),
    );
    const later = starts.indexOf(true, this.index + 1);
    return later < 0 ? starts.indexOf(true) : later;
  }

  /** @param {string[]} items */
  fill(items) {
    this.select(-1);
    this.#options = items.map((item, index) => {
      const option = this.#options[index] ?? make("div", { role: "option" });
      if (option.textContent !== item) option.textContent = item;
      return option;
    });
    arrange(this.element, this.#options);
    return this.#options;
  }

  /** @param {number} index */
  select(index) {
    this.#options[this.index]?.removeAttribute("aria-selected");
    this.index = index;
    this.#options[index]?.setAttribute("aria-selected", "true");
  }

  reveal() {
    this.#options[this.index]?.scrollIntoView({ block: "nearest" });
  }
}

/** A view of items. */
class Listing extends View {
  /** @type {number | undefined} */
  #widest;

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.control.ariaLabel = this.props.toolTip ?? this.props.name ?? null;
    if (changes.items || changes.font) this.#widest = undefined;
  }

  /** The size of the largest item. */
  get itemSize() {
    const { items = [], font } = this.props;
    this.#widest ??= items.reduce((widest, item) => Math.max(widest, measure(item, font).width), 0);
    return { width: this.#widest, height: measure("", font).height };
  }
}

export class ListBox extends Listing {
  scrollsItself = true;
  #picker = new Picker((index, clicks) => {
    this.props.index = index;
    this.report("select", { index, clicks: clicks || null });
  });
  control = this.body.appendChild(this.#picker.element);

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if (changes.items) this.#picker.fill(changes.items);
    this.#picker.select(this.props.index ?? -1);
  }

  natural() {
    const { width, height } = this.itemSize;
    return { width: width ? width + 36 : 256, height: VISIBLE_ROWS * (height + 6) + 6 };
  }

  reveal() {
    this.#picker.reveal();
  }
}

export class ComboBox extends Listing {
  control = this.body.appendChild(make("select"));

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.control.onchange = () => {
      this.props.index = this.control.selectedIndex;
      this.report("select", { index: this.props.index });
    };
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if (changes.items)
      arrange(
        this.control,
        changes.items.map((item) => make("option", {}, item)),
      );
    this.control.selectedIndex = this.props.index ?? -1;
  }

  natural() {
    const { width, height } = this.itemSize;
    return { width: width + 38, height: height + 11 };
  }
}
