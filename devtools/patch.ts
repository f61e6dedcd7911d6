/** Makes the screen equal to a new render, and keeps the elements that stay: they hold the focus and scroll positions. */

/** By kind and key, and by their order among equals. */
function childrenOf(parent: Node): Map<string, ChildNode> {
  const counts = new Map<string, number>();
  return new Map(
    Array.from(parent.childNodes, (node) => {
      const name = `${node.nodeName} ${(node as HTMLElement).dataset?.key}`;
      counts.set(name, (counts.get(name) ?? 0) + 1);
      return [`${name} ${counts.get(name)}`, node];
    }),
  );
}

/** Patches the children of `shown`, and takes `next` apart. */
export function patch(shown: Node, next: Node): void {
  const [old, wanted] = [childrenOf(shown), childrenOf(next)];
  for (const [name, node] of old) if (!wanted.has(name)) node.remove();
  let place = shown.firstChild;
  for (const [name, node] of wanted) {
    const kept = old.get(name) ?? node;
    if (!kept.isEqualNode(node)) update(kept, node);
    if (kept === place) place = kept.nextSibling;
    else shown.insertBefore(kept, place);
  }
}

function update(kept: Node, next: Node): void {
  kept.nodeValue = next.nodeValue;
  if (!(kept instanceof Element && next instanceof Element)) return;
  // Whether details are open is the user's choice.
  for (const name of kept.getAttributeNames())
    if (name !== 'open' && !next.hasAttribute(name)) kept.removeAttribute(name);
  for (const { name, value } of next.attributes) kept.setAttribute(name, value);
  patch(kept, next);
}
