// Flow, grid and border layouts, with the arithmetic of AWT's.

/** @import { Pair, Size } from "./dom.js" */
/** @import { View } from "./view.js" */

/**
 * @typedef {{type: "flow" | "grid" | "border", gaps: Pair, align?: string, rows?: number, columns?: number}} Layout
 * @typedef {{
 *   measure(layout: Layout, children: View[]): Size,
 *   place(layout: Layout, children: View[], size: Size): void,
 * }} Manager
 */

/** @param {number[]} numbers */
const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), 0);

/**
 * The length of things in a row.
 * @param {number[]} lengths
 * @param {number} gap
 */
const span = (lengths, gap) => lengths.reduce((a, b) => a + b, 0) + gap * Math.max(lengths.length - 1, 0);

/** @param {View[]} children */
const shown = (children) => children.filter((child) => child.takesRoom);

/** @param {View[]} children */
const widths = (children) => children.map((child) => child.preferred().width);

/** @param {View[]} children */
const heights = (children) => children.map((child) => child.preferred().height);

/** @type {Record<string, number | undefined>} The share of a row's spare room that goes before it. */
const LEAD = { center: 0.5, right: 1, trailing: 1 };

/** @type {Manager} */
const flow = {
  measure: ({ gaps: [across, down] }, children) => ({
    width: span(widths(shown(children)), across) + 2 * across,
    height: largest(heights(shown(children))) + 2 * down,
  }),

  place({ gaps: [across, down], align = "center" }, children, size) {
    const room = size.width - 2 * across;
    /** @type {View[][]} */
    const rows = [];
    let used = 0;
    for (const child of shown(children)) {
      const { width } = child.preferred();
      if (rows.length === 0 || (used > 0 && used + width > room)) {
        rows.push([]);
        used = 0;
      }
      used += (used > 0 ? across : 0) + width;
      rows[rows.length - 1].push(child);
    }
    let top = down;
    for (const row of rows) {
      const rowHeight = largest(heights(row));
      let x = across + Math.trunc((room - span(widths(row), across)) * (LEAD[align] ?? 0));
      for (const child of row) {
        const { width, height } = child.preferred();
        child.place({ x, y: top + Math.trunc((rowHeight - height) / 2), width, height });
        x += width + across;
      }
      top += rowHeight + down;
    }
  },
};

/**
 * The number of columns counts only when the number of rows is 0.
 * @param {Layout} layout
 * @param {number} count
 */
function cells({ rows = 1, columns = 1 }, count) {
  return rows > 0 ? [Math.ceil(count / rows), rows] : [columns, Math.ceil(count / columns)];
}

/** @type {Manager} */
const grid = {
  measure(layout, children) {
    const [columns, rows] = cells(layout, children.length);
    return {
      width: columns * largest(widths(children)) + Math.max(columns - 1, 0) * layout.gaps[0],
      height: rows * largest(heights(children)) + Math.max(rows - 1, 0) * layout.gaps[1],
    };
  },

  place(layout, children, size) {
    const counts = cells(layout, children.length);
    const [[left, width], [top, height]] = [size.width, size.height].map((length, axis) => {
      const room = length - (counts[axis] - 1) * layout.gaps[axis];
      return [Math.trunc((room % counts[axis]) / 2), Math.trunc(room / counts[axis])];
    });
    children.forEach((child, index) => {
      const x = left + (index % counts[0]) * (width + layout.gaps[0]);
      const y = top + Math.floor(index / counts[0]) * (height + layout.gaps[1]);
      child.place({ x, y, width, height });
    });
  },
};

/**
 * The children that show in these zones.
 * @param {View[]} children
 * @param {string[]} zones
 */
const inZones = (children, ...zones) =>
  zones.flatMap((zone) => shown(children).findLast((child) => (child.zone || "center") === zone) ?? []);

/** @type {Manager} */
const border = {
  measure({ gaps: [across, down] }, children) {
    const middle = inZones(children, "west", "center", "east");
    const ends = inZones(children, "north", "south");
    return {
      width: largest([span(widths(middle), across), ...widths(ends)]),
      height: span([largest(heights(middle)), ...heights(ends)], down),
    };
  },

  place({ gaps: [across, down] }, children, size) {
    const rest = { x: 0, y: 0, ...size };
    for (const child of inZones(children, "north", "south")) {
      const { height } = child.preferred();
      child.place({ ...rest, y: child.zone === "north" ? 0 : size.height - height, height });
      if (child.zone === "north") rest.y += height + down;
      rest.height -= height + down;
    }
    for (const child of inZones(children, "west", "east")) {
      const { width } = child.preferred();
      child.place({ ...rest, x: child.zone === "west" ? 0 : size.width - width, width });
      if (child.zone === "west") rest.x += width + across;
      rest.width -= width + across;
    }
    inZones(children, "center")[0]?.place(rest);
  },
};

export const MANAGERS = { flow, grid, border };
