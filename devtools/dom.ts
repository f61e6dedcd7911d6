/** Builds elements. Text only ever becomes a text node, so nothing that was cached can run or style. */

export type Child = Node | string | false | undefined;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child): child is Node | string => Boolean(child)));
  return made;
}

export const button = (label: string, onclick: () => unknown, className = '') =>
  element('button', { type: 'button', onclick, className }, label);

export const note = (text: string) => element('p', { className: 'note' }, text);

/** With no rows, `empty` is shown instead. */
export function table(headings: readonly string[], rows: readonly Child[][], empty: string): HTMLElement {
  if (rows.length === 0) return note(empty);
  const head = element('tr', {}, ...headings.map((heading) => element('th', { scope: 'col' }, heading)));
  const body = rows.map((cells) => element('tr', {}, ...cells.map((cell) => element('td', {}, cell))));
  return element('table', {}, element('thead', {}, head), element('tbody', {}, ...body));
}
