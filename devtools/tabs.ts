/** Rows and lists of buttons that are one stop for the Tab key: the arrows, Home and End move within them. */

import { button, element } from './dom.js';

/** For the parent of the buttons. */
export const arrowKeys = (back: string, forth: string) => (event: KeyboardEvent) => {
  const buttons = [...(event.currentTarget as Element).querySelectorAll('button')];
  const index = buttons.indexOf(event.target as HTMLButtonElement);
  const next = { [back]: index - 1, [forth]: index + 1, Home: 0, End: -1 }[event.key];
  if (next === undefined) return;
  event.preventDefault();
  const target = buttons.at(next % buttons.length);
  target?.focus();
  target?.click();
};

export function tabList(names: readonly string[], onSelect: (name: string) => void): HTMLElement {
  const tabs = names.map((name): HTMLButtonElement => {
    const tab = button(name, () => {
      for (const other of tabs) {
        other.ariaSelected = String(other === tab);
        other.tabIndex = other === tab ? 0 : -1;
      }
      onSelect(name);
    });
    return Object.assign(tab, { role: 'tab' });
  });

  tabs[0]?.click();
  return element(
    'div',
    { role: 'tablist', ariaLabel: 'Views', onkeydown: arrowKeys('ArrowLeft', 'ArrowRight') },
    ...tabs,
  );
}
