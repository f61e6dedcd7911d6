/** Names the parts of the inspector. */

import type { Locator, Page } from 'playwright-core';
import { expect } from 'vitest';
import { textOf } from './demo-site.js';

const sees = (locator: Locator) => expect.poll(() => textOf(locator));

export function inspectorOf(page: Page) {
  const root = page.locator('gqlbox-inspector');
  const panel = root.getByRole('tabpanel');
  const rows = panel.locator('tbody tr');
  return {
    root,
    panel,
    rows,
    search: root.getByRole('searchbox'),
    tab: (name: string) => root.getByRole('tab', { name }),
    press: (name: string) => root.getByRole('button', { name, exact: true }).last().click(),
    shows: () => sees(panel),
    /** In the log, the newest row of this operation, `except` those with some text. */
    row: (operation: string, { except = undefined } = {}) =>
      sees(rows.filter({ has: page.getByText(operation, { exact: true }), hasNotText: except }).first()),
  };
}
