/**
 * An element. Strings among the children stay text.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/**
 * The element with this id, which must be of this type.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`#${id} is missing`);
  return found;
}

/**
 * What the server has at a path below /_dragonfly/, or `otherwise` if it has nothing.
 * @template T
 * @param {string} path
 * @param {T} otherwise
 * @returns {Promise<T>}
 */
export async function ask(path, otherwise) {
  const response = await fetch(`/_dragonfly/${path}`).catch(() => null);
  return response?.ok ? response.json() : otherwise;
}
