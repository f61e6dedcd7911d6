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

/** A later render keeps an element only for one with the same key. */
export function keyed<Made extends HTMLElement>(key: string | undefined, made: Made): Made {
  if (key !== undefined) made.dataset.key = key;
  return made;
}

/** One that is kept keeps its handler too, so the same label must mean the same action. */
export const button = (label: string, onclick: () => unknown, className = '') =>
  keyed(label, element('button', { type: 'button', onclick, className }, label));

export const note = (text: string) => element('p', { className: 'note' }, text);

export const code = (text: string) => element('code', {}, text);

export const badge = (text: string, kind = text) =>
  element('span', { className: `badge ${kind.replaceAll(' ', '-')}` }, text);

function cellOf(content: Child, heading: string | undefined): HTMLElement {
  const cell = element('td', {}, content);
  // On a narrow screen the columns are stacked, and each cell shows its own heading.
  cell.dataset.heading = heading;
  return cell;
}

/** With no rows, `empty` is shown instead. */
export function table(
  headings: readonly string[],
  rows: readonly Child[][],
  empty: string,
  keys?: readonly string[],
): HTMLElement {
  if (rows.length === 0) return note(empty);
  const head = element('tr', {}, ...headings.map((heading) => element('th', { scope: 'col' }, heading)));
  const body = rows.map((cells, row) =>
    keyed(keys?.[row], element('tr', {}, ...cells.map((cell, column) => cellOf(cell, headings[column])))),
  );
  return element('table', {}, element('thead', {}, head), element('tbody', {}, ...body));
}
