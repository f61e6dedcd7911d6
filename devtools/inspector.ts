/** The custom element: its tabs, and keeping the open one current. */

import type { Client } from '../client/index.js';
import { button, type Child, element } from './dom.js';
import { patch } from './patch.js';
import { recordsView } from './records.js';
import { requestsView } from './requests.js';
import { sizeControls } from './size.js';
import { Source } from './source.js';
import { STYLES } from './styles.js';
import { summaryView } from './summary.js';
import { tabList } from './tabs.js';
import { type Act, outboxView, storageView, type View, watchesView } from './views.js';

const VIEWS = {
  Requests: requestsView,
  Summary: summaryView,
  Records: recordsView,
  Watches: watchesView,
  Outbox: outboxView,
  Storage: storageView,
};
/** A burst of notices is rendered once. */
const SETTLE_MS = 100;
/** Hits and watches come and go without a notice. */
const POLL_MS = 500;

/** Importing this module on a server must not throw. */
const Base = globalThis.HTMLElement ?? class {};

export class Inspector extends Base {
  readonly #root = this.attachShadow({ mode: 'open' });
  readonly #toolbar = element('div');
  readonly #content = element('div', { className: 'content', role: 'tabpanel', tabIndex: 0 });
  readonly #failure = element('p', { className: 'failure', role: 'alert' });
  #source: Source | undefined;
  #view: View | undefined;
  #stop: (() => void) | undefined;
  /** What had the focus before the inspector took it. */
  #opener: Element | null = null;
  #isPolling = false;
  #renders = 0;

  get client(): Client | undefined {
    return this.#source?.client;
  }

  set client(client: Client | undefined) {
    this.#source = client && new Source(client);
    if (this.isConnected) this.connectedCallback();
  }

  connectedCallback(): void {
    this.disconnectedCallback();
    const source = this.#source;
    if (!source) return;
    const act: Act = (action) => void this.#render(action);
    const views = new Map(Object.entries(VIEWS).map(([name, make]) => [name, make(source, act)]));
    const tabs = tabList([...views.keys()], (name) => {
      this.#view = views.get(name);
      this.#content.ariaLabel = name;
      this.#empty();
      this.#toolbar.replaceChildren(this.#view?.toolbar ?? '');
      void this.#render();
    });
    source.onUserChange = () => {
      for (const view of views.values()) view.reset?.();
      this.#empty();
      void this.#render();
    };
    const close = button('Close', () => this.#close());
    const panel = element('aside', {
      ariaLabel: 'gqlbox inspector',
      onkeydown: (event) => this.#onKey(event),
    });
    const { toggle, handle } = sizeControls(panel);
    const header = element('header', {}, element('h2', {}, 'gqlbox'), tabs, toggle, close);
    panel.append(handle, header, this.#failure, this.#toolbar, this.#content);
    // A constructed sheet is allowed by a Content-Security-Policy that forbids inline styles.
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(STYLES);
    this.#root.adoptedStyleSheets = [sheet];
    this.#root.replaceChildren(panel);

    let settling: ReturnType<typeof setTimeout> | undefined;
    const unlisten = source.listen(() => {
      settling ??= setTimeout(() => {
        settling = undefined;
        void this.#render();
      }, SETTLE_MS);
    });
    const polling = setInterval(() => this.#poll(), POLL_MS);
    this.#stop = () => {
      unlisten();
      clearTimeout(settling);
      clearInterval(polling);
    };
  }

  disconnectedCallback(): void {
    this.#stop?.();
  }

  /** Moves the focus to the open tab. Closing the inspector gives it back. */
  override focus(): void {
    if (document.activeElement !== this) this.#opener = document.activeElement;
    this.#root.querySelector<HTMLElement>('[aria-expanded="false"]')?.click();
    this.#root.querySelector<HTMLElement>('[aria-selected="true"]')?.focus();
  }

  #close(): void {
    this.remove();
    if (this.#opener instanceof HTMLElement) this.#opener.focus();
  }

  #onKey(event: KeyboardEvent): void {
    // In a search box, the first Escape clears the text.
    if (event.key !== 'Escape' || (event.target instanceof HTMLInputElement && event.target.value)) return;
    event.stopPropagation();
    this.#close();
  }

  /** The log is kept up on every tab, since the worker holds only its end. */
  async #poll(): Promise<void> {
    if (this.#isPolling) return;
    this.#isPolling = true;
    await (this.#view?.isPolled
      ? this.#render()
      : this.#source?.update().catch((error) => this.#fail(error)));
    this.#isPolling = false;
  }

  /** Also drops a render that is under way. */
  #empty(): void {
    this.#renders++;
    this.#content.replaceChildren();
    this.#failure.textContent = '';
  }

  #fail(error: unknown): void {
    this.#failure.textContent = error instanceof Error ? error.message : String(error);
  }

  async #render(action?: () => unknown): Promise<void> {
    try {
      await action?.();
      await this.#source?.update();
      const turn = ++this.#renders;
      const children: Child[] = (await this.#view?.render()) ?? [];
      if (turn !== this.#renders) return;
      if (action) this.#failure.textContent = '';
      const hadFocus = this.#content.contains(this.#root.activeElement);
      patch(this.#content, element('div', {}, element('div', {}, ...children)));
      if (hadFocus && !this.#root.activeElement)
        (this.#content.querySelector<HTMLElement>('[tabindex="0"]') ?? this.#content).focus();
    } catch (error) {
      this.#fail(error);
    }
  }
}
