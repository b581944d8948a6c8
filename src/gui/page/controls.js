// Labels, buttons, sliders and progress bars.

import { make } from "./dom.js";
import { measure } from "./fonts.js";
import { show, sizeOf } from "./pictures.js";
import { View } from "./view.js";

/** @import { Props } from "./view.js" */

const ICON_GAP = 5;

/** A widget with an icon and a line of text. */
export class Captioned extends View {
  icon = make("img");
  caption = make("span", { class: "caption" });
  /** The room around them, across and down. */
  padding = [0, 0];

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if ("text" in changes) this.caption.textContent = this.props.text ?? "";
    show(this.icon, this.props.icon);
  }

  natural() {
    const { text, font, icon } = this.props;
    const [words, picture] = [text ? measure(text, font) : sizeOf(null), sizeOf(icon)];
    return {
      width: words.width + picture.width + (text && icon ? ICON_GAP : 0) + this.padding[0],
      height: Math.max(words.height, picture.height, this.padding[0] ? 15 : 0) + this.padding[1],
    };
  }
}

export class Label extends Captioned {
  isPassive = true;

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if (changes.kind) this.body.append(this.icon, this.caption);
    this.element.dataset.align = this.props.align;
  }
}

export class Button extends Captioned {
  control = make("button", {}, this.icon, this.caption);
  padding = this.kind === "image-button" ? [8, 8] : [26, 11];

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    const { control } = this;
    this.body.append(control);
    control.onclick = () => {
      if (this.kind !== "toggle-button") return this.report("press");
      this.props.selected = !this.props.selected;
      this.update({});
      this.report("toggle", { selected: this.props.selected });
    };
    control.onpointerdown = () => show(this.icon, this.props.pressedIcon ?? this.props.icon);
    control.onpointerup = control.onpointerleave = () => show(this.icon, this.props.icon);
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { selected, text, toolTip, name } = this.props;
    if (this.kind === "toggle-button") this.control.ariaPressed = String(Boolean(selected));
    this.control.ariaLabel = text ? null : (toolTip ?? name ?? null);
  }
}

/** As in newLISP-GS, radio buttons form no groups: the program clears the others. */
export class CheckBox extends Captioned {
  control = make("input", { type: "checkbox" });
  padding = [16 + ICON_GAP + 8, 8];

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    if (this.kind === "radio-button") this.control.role = "radio";
    this.body.append(make("label", {}, this.control, this.icon, this.caption));
    this.control.onchange = () => this.report("toggle", { selected: this.control.checked });
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    if ("selected" in changes) this.control.checked = Boolean(changes.selected);
  }
}

/** @param {Props} props */
const percent = ({ min = 0, max = 0, value = 0 }) => `${(100 * (value - min)) / (max - min || 1)}%`;

export class Slider extends View {
  control = make("input", { type: "range" });

  /** @param {ConstructorParameters<typeof View>} args */
  constructor(...args) {
    super(...args);
    this.body.append(this.control);
    this.control.oninput = () => {
      this.props.value = this.control.valueAsNumber;
      this.update({});
      this.report("slide", { value: this.props.value });
    };
  }

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { min, max, value, orientation, toolTip, name } = this.props;
    Object.assign(this.control, {
      min,
      max,
      value,
      ariaOrientation: orientation,
      ariaLabel: toolTip ?? name,
    });
    this.control.style.setProperty("--filled", percent(this.props));
  }

  natural() {
    return this.props.orientation === "vertical" ? { width: 20, height: 200 } : { width: 200, height: 20 };
  }
}

export class ProgressBar extends View {
  isPassive = true;

  /** @param {Props} changes */
  update(changes) {
    super.update(changes);
    const { min, max, value, text } = this.props;
    Object.assign(this.body, {
      role: "progressbar",
      ariaValueMin: min,
      ariaValueMax: max,
      ariaValueNow: value,
    });
    this.body.textContent = text ?? "";
    this.body.style.setProperty("--filled", percent(this.props));
  }

  natural() {
    return { width: 148, height: 16 };
  }
}
