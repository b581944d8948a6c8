// Image files and built-in icons.

/** @typedef {{url: string, size?: number, down?: boolean}} Picture An icon has a size; a file has its own. */

/** How an icon looks while its button is down. */
export const DOWN_FILTER = "brightness(0.75)";

/** A program that rewrites an image file makes a new URL each time. */
const MAX_KEPT = 4096;

/** @type {Map<string, HTMLImageElement>} */
const images = new Map();
/** @type {Set<Promise<void>>} */
const loading = new Set();

/** Fires `load` when an image has arrived, since sizes and paintings depend on that. */
export const arrivals = new EventTarget();

/**
 * The image, or nothing while it loads or if it is broken.
 * @param {Picture} picture
 */
export function imageOf({ url }) {
  let image = images.get(url);
  if (!image) {
    if (images.size === MAX_KEPT) images.clear();
    const fresh = (image = new Image());
    images.set(url, fresh);
    const arrival = new Promise((resolve) => (fresh.onload = fresh.onerror = resolve)).then(() => {
      loading.delete(arrival);
      arrivals.dispatchEvent(new Event("load"));
    });
    loading.add(arrival);
    fresh.src = url;
  }
  return image.complete && image.naturalWidth > 0 ? image : undefined;
}

export const picturesLoaded = () => Promise.all(loading);

/** @param {Picture | null | undefined} picture */
export function sizeOf(picture) {
  if (picture?.size) return { width: picture.size, height: picture.size };
  const image = picture && imageOf(picture);
  return { width: image?.naturalWidth ?? 0, height: image?.naturalHeight ?? 0 };
}

/**
 * @param {HTMLImageElement} image
 * @param {Picture | null | undefined} picture
 */
export function show(image, picture) {
  image.hidden = !picture;
  image.alt = "";
  image.draggable = false;
  if (picture && image.getAttribute("src") !== picture.url) image.src = picture.url;
  image.style.width = image.style.height = picture?.size ? `${picture.size}px` : "";
  image.style.filter = picture?.down ? DOWN_FILTER : "";
  return image;
}
