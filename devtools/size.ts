/** Lets the inspector be resized, by dragging or with the arrow keys, and collapsed into a corner. */

import { button, element } from './dom.js';

const STEPS: Record<string, number> = { ArrowUp: 40, ArrowDown: -40 };

export function sizeControls(panel: HTMLElement): { handle: HTMLElement; toggle: HTMLElement } {
  function resize(by: number) {
    panel.style.height = `${Math.max(0, panel.clientHeight + by)}px`;
    handle.ariaValueNow = `${Math.round((100 * panel.clientHeight) / innerHeight)}`;
  }
  const handle: HTMLElement = element('div', {
    role: 'separator',
    ariaLabel: 'Height',
    tabIndex: 0,
    onfocus: () => resize(0),
    onpointerdown: ({ pointerId }) => handle.setPointerCapture(pointerId),
    onpointermove({ pointerId, clientY }) {
      const { top, height } = handle.getBoundingClientRect();
      if (handle.hasPointerCapture(pointerId)) resize(top + height / 2 - clientY);
    },
    onkeydown(event) {
      const step = STEPS[event.key];
      if (!step) return;
      event.preventDefault();
      resize(step);
    },
  });
  const toggle = button('Collapse', () => {
    const isCollapsed = panel.classList.toggle('collapsed');
    Object.assign(toggle, {
      textContent: isCollapsed ? 'Expand' : 'Collapse',
      ariaExpanded: `${!isCollapsed}`,
    });
  });
  toggle.ariaExpanded = 'true';
  return { handle, toggle };
}
