// Redraws a part of the page in place, so that focus, selection, scrolling and tooltips outlast each second.
'use strict';

/**
 * Makes the children of `parent` the same as `wanted`, and keeps those that it can. Event handlers are not
 * carried over.
 * @param {Element} parent
 * @param {...(Node|string)} wanted
 */
function refresh(parent, ...wanted) {
  const nodes = wanted.filter(Boolean).map(each => typeof each === 'string' ? new Text(each) : each);
  const present = [...parent.childNodes];
  for (const surplus of present.slice(nodes.length)) surplus.remove();
  for (const [index, node] of nodes.entries()) {
    const old = present.at(index);
    if (!old) {
      parent.append(node);
    } else if (old.nodeName !== node.nodeName) {
      old.replaceWith(node);
    } else if (old instanceof Element && node instanceof Element) {
      copyAttributes(node, old);
      refresh(old, ...node.childNodes);
    } else if (old.nodeValue !== node.nodeValue) {
      old.nodeValue = node.nodeValue;
    }
  }
}

/**
 * @param {Element} from
 * @param {Element} to
 */
function copyAttributes(from, to) {
  for (const name of to.getAttributeNames()) {
    if (!from.hasAttribute(name)) to.removeAttribute(name);
  }
  for (const {name, value} of from.attributes) {
    if (to.getAttribute(name) !== value) to.setAttribute(name, value);
  }
}
