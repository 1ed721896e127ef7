/** Strings become text nodes, so nothing that a server sends can become markup. */
export type Child = Node | string | false | undefined | readonly Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

const SVG_NAMESPACE = "http://www.w3.org/2000/svg";

function appendChild(parent: Element, child: Child): void {
  if (Array.isArray(child)) {
    for (const each of child) appendChild(parent, each);
  } else if (child) {
    parent.append(child as Node | string);
  }
}

function fill<Target extends Element>(
  node: Target,
  attributes: Attributes,
  children: Child[],
): Target {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, String(value));
  }
  appendChild(node, children);
  return node;
}

/** An HTML element. `name` is a tag with its classes, such as `span.badge.good`. */
export function element(name: string, attributes: Attributes, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = name.split(".");
  const all = { class: classes.join(" ") || undefined, ...attributes };
  return fill(document.createElement(tag!), all, children);
}

/** An SVG_NAMESPACE element. */
export function svgElement(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS(SVG_NAMESPACE, tag), attributes, children);
}

/** Nodes with the same identity can be updated into one another. */
function identityOf(node: Node): string {
  const id = (node as Element).getAttribute?.("data-id") ?? "";
  return `${node.nodeName} ${id}`;
}

/**
 * Makes the children of `target` like those of `model`. Nodes with the same tag and `data-id` stay,
 * and with them the focus, the selection and the scroll position.
 */
export function patch(target: Element, model: Element): void {
  const reusable = new Map<string, ChildNode[]>();
  for (const node of target.childNodes) {
    const identity = identityOf(node);
    const group = reusable.get(identity);
    if (group) group.push(node);
    else reusable.set(identity, [node]);
  }
  const pairs = [...model.childNodes].map((wanted) => {
    const existing = reusable.get(identityOf(wanted))?.shift();
    return { node: existing ?? wanted, wanted };
  });
  // Removing first means that a node which stays never has to move, which would blur it.
  for (const unused of [...reusable.values()].flat()) unused.remove();
  let next = target.firstChild;
  for (const { node, wanted } of pairs) {
    if (node === next) next = node.nextSibling;
    else target.insertBefore(node, next);
    if (!node.isEqualNode(wanted)) update(node, wanted);
  }
}

function update(node: Node, wanted: Node): void {
  if (!(node instanceof Element && wanted instanceof Element)) {
    if (node.nodeValue !== wanted.nodeValue) node.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  patch(node, wanted);
}
