// Builds the page's elements. Strings only ever become text nodes, so no name can turn into markup.
'use strict';

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node|string)} children
 */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} id */
function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no element ${id}`);
  return found;
}

/**
 * @param {string} text
 * @param {number} length
 */
function shortened(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : text;
}

/**
 * Saves the drawing in `stage`: a chart as PNG, and a topology as SVG.
 * @param {HTMLElement} stage
 * @param {string} name
 */
function saveDrawing(stage, name) {
  const drawing = stage.firstElementChild;
  if (drawing instanceof HTMLCanvasElement) {
    element('a', {href: drawing.toDataURL(), download: `${name}.png`}).click();
  } else if (drawing) {
    const source = encodeURIComponent(new XMLSerializer().serializeToString(drawing));
    element('a', {href: `data:image/svg+xml,${source}`, download: `${name}.svg`}).click();
  }
}
