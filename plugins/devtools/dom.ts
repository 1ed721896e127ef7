/** Strings become text nodes, so nothing that a server sends can become markup. */
export type Child = Node | string | false | undefined | readonly Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

const SVG = "http://www.w3.org/2000/svg";

function fill<Made extends Element>(node: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) node.setAttribute(name, String(value));
  }
  const add = (child: Child): void => {
    if (Array.isArray(child)) child.forEach(add);
    else if (child) node.append(child as Node | string);
  };
  add(children);
  return node;
}

/** An HTML element. `name` is a tag with its classes, such as `span.badge.good`. */
export function element(name: string, attributes: Attributes, ...children: Child[]): HTMLElement {
  const [tag, ...classes] = name.split(".");
  const all = { class: classes.join(" ") || undefined, ...attributes };
  return fill(document.createElement(tag!), all, children);
}

/** An SVG element. */
export function shape(tag: string, attributes: Attributes, ...children: Child[]): SVGElement {
  return fill(document.createElementNS(SVG, tag), attributes, children);
}

const identityOf = (node: Node): string =>
  `${node.nodeName} ${(node as Element).getAttribute?.("data-id") ?? ""}`;

/**
 * Makes the children of `target` like those of `model`. Nodes with the same tag and `data-id` stay,
 * and with them the focus, the selection and the scroll position.
 */
export function patch(target: Element, model: Element): void {
  const spare = new Map<string, ChildNode[]>();
  for (const node of target.childNodes) {
    const identity = identityOf(node);
    if (!spare.get(identity)?.push(node)) spare.set(identity, [node]);
  }
  const pairs = [...model.childNodes].map(
    (wanted) => [spare.get(identityOf(wanted))?.shift() ?? wanted, wanted] as const,
  );
  // Removing first means that a node which stays never has to move, which would blur it.
  for (const nodes of spare.values()) for (const node of nodes) node.remove();
  let next = target.firstChild;
  for (const [node, wanted] of pairs) {
    if (node === next) next = node.nextSibling;
    else target.insertBefore(node, next);
    if (node !== wanted) update(node, wanted);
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
