// A text pane that shows HTML. It is a frame without the permission to run scripts or send forms.

import { make } from "./dom.js";
import { SharedText } from "./shared-text.js";
import { View } from "./view.js";

/** @import { Props } from "./view.js" */

export class HtmlPane extends View {
  scrollsItself = true;
  #shared = new SharedText(this);
  control = make("iframe", { sandbox: "allow-same-origin", referrerpolicy: "no-referrer" });

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.append(this.control);
    this.control.onload = () => this.#attach();
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    this.control.title = this.props.toolTip ?? this.props.name ?? "";
    if (
      changes.document &&
      this.#shared.receive(changes.document) &&
      this.control.srcdoc !== this.#shared.text
    ) {
      this.control.srcdoc = this.#shared.text;
    }
    this.#style();
  }

  get #isEditable() {
    return !this.props.readOnly && !this.props.disabled;
  }

  /** The defaults are in a sheet of their own, so that they do not become part of the text. */
  #style() {
    const page = this.control.contentDocument;
    if (!page?.defaultView) return;
    const { font, color } = getComputedStyle(this.body);
    const defaults = new page.defaultView.CSSStyleSheet();
    defaults.replaceSync(`:where(html) { font: ${font}; line-height: 1.45; color: ${color} }`);
    page.adoptedStyleSheets = [defaults];
    page.designMode = this.#isEditable ? "on" : "off";
  }

  #attach() {
    const page = this.control.contentDocument;
    if (!page) return;
    this.#style();
    page.addEventListener("pointerdown", () => this.element.dispatchEvent(new Event("pointerdown")));
    for (const type of ["keydown", "keyup"]) {
      // Keys do not bubble out of a frame, and accelerators and listeners need them.
      page.addEventListener(type, (event) => {
        if (!this.element.dispatchEvent(new KeyboardEvent(type, event))) event.preventDefault();
      });
    }
    page.addEventListener("input", () => {
      const text = page.documentElement.outerHTML;
      this.#shared.edit({ text, dot: 0, mark: 0 }, { modifiers: 0 });
    });
    page.addEventListener("click", (event) => {
      const link = /** @type {Element} */ (event.target).closest("a[href], area[href]");
      if (!link) return;
      event.preventDefault();
      const address = link.getAttribute("href") ?? "";
      if (this.#isEditable) return;
      if (/^(https?|mailto):/i.test(address)) open(address, "_blank", "noopener,noreferrer");
      else if (address.startsWith("#")) {
        (
          page.getElementById(address.slice(1)) ?? page.getElementsByName(address.slice(1))[0]
        )?.scrollIntoView();
      } else if (/^file:/i.test(address) || /^[^:]+$/.test(address)) this.report("follow", { address });
    });
  }

  natural() {
    return { width: 200, height: 100 };
  }
}
