// Message, confirm, colour and file dialogs. Unlike other windows, they size themselves.

import { cssColor, make } from "./dom.js";
import { Picker } from "./lists.js";
import { show } from "./pictures.js";
import { WindowView } from "./windows.js";

/** @import { Rect } from "./dom.js" */
/** @import { Props } from "./view.js" */

/** @typedef {{folder: string, entries: {name: string, folder: boolean}[], problem: string | null}} Listing */

/** @type {Record<string, string | undefined>} */
const TONE_ICONS = { error: "error", information: "info", warning: "warning", question: "question" };

const PALETTE = `000000 404040 808080 c0c0c0 ffffff 7c4a21 dc2626 f97316 facc15 84cc16
  16a34a 14b8a6 06b6d4 3b82f6 1e3a8a 8b5cf6 d946ef ec4899 fecaca bfdbfe`.split(/\s+/);

/**
 * @param {string} name
 * @param {number} size
 */
const icon = (name, size) => show(make("img"), { url: `icons.svg#${name}`, size });

/**
 * @param {string} text
 * @param {() => void} onclick
 */
const button = (text, onclick) => Object.assign(make("button", { type: "button" }, text), { onclick });

export class Prompt extends WindowView {
  #form = make("form");
  /** @type {HTMLElement | undefined} */
  #firstFocus;
  /** @type {((listing: Listing) => void) | undefined} */
  #showListing;

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if (changes.prompt === "color") this.#buildColor();
    else if (changes.listing && changes.prompt) this.#buildFiles();
    else if (changes.prompt) this.#buildMessage();
    if (changes.listing) this.#showListing?.(changes.listing);
  }

  /**
   * @param {HTMLElement[]} contents
   * @param {string} verb What the default button says.
   * @param {() => void} accept
   * @param {HTMLElement[]} others Further buttons.
   */
  #build(contents, verb, accept, ...others) {
    const primary = make("button", { class: "primary" }, verb);
    this.#firstFocus ??= primary;
    this.#form.append(...contents, make("div", { class: "buttons" }, ...others, primary));
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      accept();
    };
    this.surface.append(this.#form);
  }

  /** @param {number[]} values */
  #reply(...values) {
    this.report("reply", { values });
  }

  dismiss() {
    if (this.props.prompt === "confirm") this.#reply(this.props.canCancel ? 2 : 1);
    else this.#reply();
  }

  get #cancel() {
    return button("Cancel", () => this.dismiss());
  }

  #buildMessage() {
    const { prompt, message = "", tone = "", icon: own, canCancel } = this.props;
    const standard = TONE_ICONS[tone];
    const picture = standard && !own ? icon(standard, 36) : show(make("img"), own);
    const contents = [make("div", { class: "message" }, picture, make("p", {}, message))];
    this.element.role = "alertdialog";
    if (prompt === "message") this.#build(contents, "OK", () => this.#reply());
    else
      this.#build(
        contents,
        "Yes",
        () => this.#reply(0),
        ...(canCancel ? [this.#cancel] : []),
        button("No", () => this.#reply(1)),
      );
  }

  #buildColor() {
    let parts = (this.props.color ?? [0, 0, 0]).slice(0, 3);
    const preview = make("div", { class: "preview" });
    const hex = make("input", {
      type: "text",
      "aria-label": "Hexadecimal",
      pattern: "#?[0-9a-fA-F]{6}",
      required: "",
    });
    const names = ["Red", "Green", "Blue"];
    const sliders = names.map((name) => make("input", { type: "range", max: "255", name }));
    const readouts = names.map(() => make("output"));
    const refresh = () => {
      const bytes = parts.map((part) => Math.round(part * 255));
      preview.style.background = cssColor([parts[0], parts[1], parts[2], 1]);
      if (document.activeElement !== hex)
        hex.value = `#${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
      sliders.forEach((slider, index) => {
        slider.value = readouts[index].value = String(bytes[index]);
        slider.style.setProperty("--filled", `${parts[index] * 100}%`);
      });
    };
    const take = (/** @type {string} */ digits) => {
      parts = (digits.match(/\w\w/g) ?? []).map((pair) => parseInt(pair, 16) / 255);
      refresh();
    };
    hex.oninput = () => hex.validity.valid && take(hex.value);
    const rows = sliders.map((slider, index) => {
      slider.oninput = () => {
        parts[index] = slider.valueAsNumber / 255;
        refresh();
      };
      return make("label", { class: "line" }, make("span", {}, names[index]), slider, readouts[index]);
    });
    const swatches = PALETTE.map((digits) => {
      const swatch = Object.assign(
        button("", () => take(digits)),
        { title: `#${digits}`, tabIndex: -1 },
      );
      swatch.style.background = swatch.title;
      return swatch;
    });
    refresh();
    const contents = [
      make("div", { class: "line" }, preview, hex),
      make("div", { class: "palette" }, ...swatches),
      ...rows,
    ];
    this.#build(contents, "OK", () => this.#reply(...parts), this.#cancel);
  }

  #buildFiles() {
    const choose = (/** @type {string} */ name) => name && this.report("choose", { name });
    const folder = make("div", { class: "folder" });
    const problem = make("p", { class: "problem", role: "alert" });
    const field = make("input", { type: "text", name: "file", autocomplete: "off", spellcheck: "false" });
    const entry = () => this.props.listing?.entries[picker.index];
    /** @type {Picker} */
    const picker = new Picker((_, clicks, byKey) => {
      const { name = "", folder: isFolder } = entry() ?? {};
      if (!isFolder) field.value = name;
      if (clicks === (byKey ? 1 : 2)) choose(name);
    });
    picker.element.ariaLabel = "Files";
    field.value = this.props.file ?? "";
    field.oninput = () => picker.select(-1);
    this.#firstFocus = field;
    this.#showListing = (listing) => {
      // A name that led to a folder has done its job; one for a new file is kept.
      const leadsHere =
        /(^|\/)\.{0,2}$/.test(field.value) || `${listing.folder}/`.endsWith(`${field.value}/`);
      if (leadsHere && !listing.problem) field.value = "";
      folder.replaceChildren(make("bdi", {}, listing.folder));
      problem.textContent = listing.problem;
      picker.fill([]);
      picker.fill(listing.entries.map(({ name }) => name)).forEach((option, index) => {
        option.prepend(icon(listing.entries[index].folder ? "folder-closed" : "new", 18));
      });
    };
    const contents = [
      make(
        "div",
        { class: "line" },
        Object.assign(
          button("↑", () => choose("..")),
          { ariaLabel: "Parent folder" },
        ),
        folder,
      ),
      picker.element,
      make(
        "label",
        { class: "line" },
        make("span", {}, "Name"),
        field,
        make("small", {}, this.props.message ?? ""),
      ),
      problem,
    ];
    this.#build(contents, this.props.text ?? "", () => choose(entry()?.name ?? field.value), this.#cancel);
  }

  preferred() {
    return { width: this.element.offsetWidth, height: this.element.offsetHeight };
  }

  /** @param {Rect} rect */
  place(rect) {
    this.bounds = rect;
    Object.assign(this.element.style, { left: `${rect.x}px`, top: `${rect.y}px` });
  }

  focus() {
    this.#firstFocus?.focus({ preventScroll: true });
  }
}
