/** The inspector's looks, sealed in its shadow root. */

export const STYLES = `
  :host { all: initial; position: fixed; inset: auto 0 0; z-index: 2147483647; color-scheme: light dark; }
  aside {
    --line: light-dark(#d5d9e0, #363c47); --soft: light-dark(#f2f4f7, #22262e);
    --dim: light-dark(#565f6d, #a2abba); --accent: light-dark(#1f56c9, #8fb4ff);
    display: flex; flex-direction: column; height: min(40dvh, 26rem); min-height: 8rem; max-height: 100dvh; font: 13px/1.45 system-ui, sans-serif;
    color: light-dark(#171a20, #e8ebf0); background: light-dark(#fff, #171a20);
    border-top: 1px solid var(--line); box-shadow: 0 -6px 24px #0002;
  }
  .collapsed { height: auto !important; min-height: 0; position: absolute; right: 0; bottom: 0; }
  .collapsed > :not(header), .collapsed [role="tablist"] { display: none; }
  .collapsed header { flex-wrap: nowrap; padding-top: 6px; }
  .collapsed h2 { white-space: nowrap; }
  [role="separator"] { flex: none; display: grid; place-content: center; height: 14px; background: var(--soft); cursor: ns-resize; touch-action: none; }
  [role="separator"]::before { content: ''; width: 40px; height: 4px; border-radius: 2px; background: var(--dim); }
  header, .toolbar { display: flex; align-items: center; gap: 4px; padding: 6px 12px; }
  header { flex-wrap: wrap; padding-top: 0; background: var(--soft); border-bottom: 1px solid var(--line); }
  h2, h3 { margin: 0 12px 0 0; font-size: inherit; overflow-wrap: anywhere; }
  button, input { font: inherit; color: inherit; background: none; border: 1px solid var(--line); border-radius: 6px; padding: 3px 10px; }
  button { cursor: pointer; }
  header button, nav button, .reference { border-color: transparent; }
  [aria-selected="true"], [aria-current="true"] { color: var(--accent); border-color: currentColor; }
  [role="tablist"] { display: flex; flex-wrap: wrap; gap: 4px; }
  [aria-expanded] { margin-left: auto; }
  :focus-visible { outline: 2px solid var(--accent); outline-offset: -2px; }
  input { width: min(100%, 20rem); }
  .content { flex: 1; overflow: auto; }
  .content > div, .records { height: 100%; }
  table { width: 100%; border-collapse: collapse; }
  th, td { padding: 4px 12px; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
  td:first-child { max-width: 20rem; }
  td:is([data-heading="Policy"], [data-heading="Age"], [data-heading="Time"]) { white-space: nowrap; }
  th { color: var(--dim); font-weight: 500; white-space: nowrap; }
  code, pre { margin: 0; font: 12px/1.5 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere; }
  ul, ol { margin: 0; padding-left: 0; list-style: none; }
  li :is(ul, ol) { padding-left: 12px; border-left: 1px solid var(--line); }
  .records { display: grid; grid-template-columns: minmax(8rem, 1fr) 3fr; }
  nav, section { overflow: auto; }
  nav { border-right: 1px solid var(--line); }
  nav button { display: block; width: 100%; text-align: left; overflow-wrap: anywhere; }
  .reference { padding: 0; color: var(--accent); text-decoration: underline; }
  .note, .failure, .warnings, .user { margin: 8px 12px; }
  .note, .advice { color: var(--dim); }
  .failure:empty { display: none; }
  .badge { display: inline-block; margin-right: 2px; padding: 1px 8px; border-radius: 9px; background: var(--soft); white-space: nowrap; }
  .normalized, .http, .edge { color: light-dark(#0d6b3a, #7fdca6); }
  .stale, .fallback, .errors, .warning { color: light-dark(#875300, #f2c265); }
  .fault, .no-answer, .failed, .refresh-failed, .failure { color: light-dark(#b3261e, #ffa19b); }
  @media (width < 44rem) {
    header { padding-inline: 6px; }
    h2 { margin-left: 6px; }
    [role="tablist"] { order: 1; flex-wrap: nowrap; overflow-x: auto; width: 100%; gap: 0; justify-content: space-between; }
    [role="tab"] { padding: 6px 2px; font-size: 12px; }
    thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
    table, tbody, tr { display: block; }
    tr { padding: 6px 0; border-bottom: 1px solid var(--line); }
    td, td:first-child { display: grid; grid-template-columns: 5.25rem minmax(0, 1fr); justify-items: start; gap: 8px; max-width: none; padding: 1px 12px; border: 0; overflow-wrap: anywhere; }
    td:empty { display: none; }
    td::before { content: attr(data-heading); color: var(--dim); }
    .records { grid-template-columns: minmax(0, 1fr) minmax(0, 2fr); }
    section td, section td:first-child { grid-template-columns: minmax(0, 1fr); }
    section td::before { content: none; }
    section td:first-child { color: var(--dim); }
  }
`;
